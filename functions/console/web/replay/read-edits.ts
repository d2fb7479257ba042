import type { ReplayRequest } from '../../../../shared/protocol/routes/replay.js'
import { isRecord } from '../content/values.js'

/** The editor's fields. A text that is undefined has not been touched. */
export interface Draft {
  variables?: string
  systemPrompt?: string
  model?: string
  toolResults?: string
  allowTools: string[]
  cascade: boolean
  fresh: boolean
}

/** What the node ran with. */
export interface Recorded {
  variables: Record<string, unknown>
  systemPrompt: string
}

/** The fields that cannot be sent, each with the reason. */
export type Problems = { variables?: string; toolResults?: string }

/** The request for a draft. It holds only what differs from the recording, so the rest replays as recorded. */
export function readEdits(draft: Draft, recorded: Recorded): { edits: ReplayRequest; problems: Problems } {
  const variables = readObject(draft.variables)
  const toolResults = readObject(draft.toolResults)
  const before = new Map(Object.entries(recorded.variables))
  const changed = Object.entries(variables.value ?? {}).filter(
    ([key, value]) => JSON.stringify(value) !== JSON.stringify(before.get(key)),
  )
  const edits = {
    variables: changed.length > 0 ? Object.fromEntries(changed) : undefined,
    systemPrompt: draft.systemPrompt === recorded.systemPrompt ? undefined : draft.systemPrompt,
    model: draft.model?.trim() || undefined,
    toolResults: Object.keys(toolResults.value ?? {}).length > 0 ? toolResults.value : undefined,
    allowTools: draft.allowTools.length > 0 ? draft.allowTools : undefined,
    cascade: draft.cascade || undefined,
    fresh: draft.fresh || undefined,
  }
  return { edits, problems: { variables: variables.problem, toolResults: toolResults.problem } }
}

function readObject(text = ''): { value?: Record<string, unknown>; problem?: string } {
  if (text.trim() === '') return {}
  try {
    const value: unknown = JSON.parse(text)
    return isRecord(value) ? { value } : { problem: 'This must be a JSON object.' }
  } catch (error) {
    return { problem: `This is not JSON: ${(error as Error).message}` }
  }
}
