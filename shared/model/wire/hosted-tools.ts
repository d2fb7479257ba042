import { asObject, type Fields } from '../trace/fields.js'
import type { Usage } from '../trace/usage.js'

/** A tool that the provider runs by itself. */
export interface Hosted {
  name: string
  readOnly: boolean
}

/** Types of tool whose calls come back to the caller, at OpenAI and at Anthropic. */
const CALLER_RUNS = /^(function|custom|namespace|local_shell|apply_patch|computer|browser|bash|text_editor|memory)/
/** Types that change nothing outside the answer or a sandbox of the provider's. */
const READ_ONLY =
  /^(web_search|web_fetch|file_search|tool_search|image_generation|code_interpreter|code_execution|clock|wait)/

/** A provider's tool, by its type. Undefined if the caller runs it. An unknown type may have a side effect. */
export function hostedTool(type: string, name = type): Hosted | undefined {
  return type === '' || CALLER_RUNS.test(type) ? undefined : { name, readOnly: READ_ONLY.test(type) }
}

/** Items of OpenAI's Responses API that are billed beside the tokens, at fees that no price here covers. */
const WITH_FEE = new Set<unknown>(['file_search_call', 'code_interpreter_call', 'image_generation_call'])

/** What the items of an answer add to its usage, which at OpenAI has only tokens. */
export function hostedUsage(items: readonly Fields[]): Pick<Usage, 'webSearches' | 'hostedToolCalls'> {
  const searches = items.filter(
    ({ type, action }) => type === 'web_search_call' && (asObject(action)?.type ?? 'search') === 'search',
  )
  const withFee = items.filter(({ type }) => WITH_FEE.has(type))
  return { webSearches: searches.length || undefined, hostedToolCalls: withFee.length || undefined }
}
