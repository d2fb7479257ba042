import type { ReplayRequest } from '../../../../shared/protocol/routes/replay.js'
import { isRecord } from '../content/values.js'
import { type ResultEdit, readResult } from './result-edit.js'

/** The editor's fields. One that is undefined has not been touched. */
export interface Draft {
  variables?: string
  systemPrompt?: string
  model?: string
  results?: readonly ResultEdit[]
  allowTools?: string[]
  rerunTools?: string[]
  cascade?: boolean
  fresh?: boolean
  strict?: boolean
  base?: ReplayRequest['base']
}

/** What the run had at the place where the replay starts. */
export interface Recorded {
  variables: Record<string, unknown>
  systemPrompt: string
}

/** The fields that cannot be sent, each with the reason. */
export type Problems = { variables?: string; results?: string }

const ifAny = (names: string[] = []): string[] | undefined => (names.length > 0 ? names : undefined)

/** The request for a draft. It holds only what differs from the recording, so the rest replays as recorded. */
export function readEdits(draft: Draft, recorded: Recorded): { edits: ReplayRequest; problems: Problems } {
  const variables = readObject(draft.variables)
  const before = new Map(Object.entries(recorded.variables))
  const changed = Object.entries(variables.value ?? {}).filter(
    ([key, value]) => JSON.stringify(value) !== JSON.stringify(before.get(key)),
  )
  const results = (draft.results ?? []).map((edit) => ({ ...edit, ...readResult(edit) }))
  const broken = results.find(({ problem }) => problem !== undefined)
  const live = {
    allowTools: ifAny(draft.allowTools),
    rerunTools: ifAny(draft.rerunTools),
    fresh: draft.fresh || undefined,
  }
  const edits = {
    variables: changed.length > 0 ? Object.fromEntries(changed) : undefined,
    systemPrompt: draft.systemPrompt === recorded.systemPrompt ? undefined : draft.systemPrompt,
    model: draft.model?.trim() || undefined,
    toolResults: results.length > 0 ? Object.fromEntries(results.map(({ id, value }) => [id, value])) : undefined,
    base: draft.base,
    ...(draft.strict ? { strict: true } : live),
  }
  return {
    edits,
    problems: { variables: variables.problem, results: broken && `The edited result of ${broken.name} is not JSON.` },
  }
}

function readObject(text = ''): { value?: Record<string, unknown>; problem?: string } {
  if (text.trim() === '') return {}
  const read = readResult({ text, format: 'json' })
  if (read.problem !== undefined) return { problem: read.problem }
  return isRecord(read.value) ? { value: read.value } : { problem: 'This must be a JSON object.' }
}
