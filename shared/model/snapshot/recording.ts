import { z } from 'zod'
import type { MonitorEvent } from '../events/event.js'
import { lostValue } from './tagged.js'

/** The SDK's own event, which says that some before it were dropped. */
export const EVENTS_DROPPED = 'events_dropped'

const outcomeSchema = z.object({
  result: z.unknown().optional(),
  /** What it threw, if it did. */
  error: z.unknown().optional(),
  /** Variables as `[name, value]`, `[name, value, true]` if changed in place, or `[name]` if deleted. */
  writes: z.array(z.tuple([z.string()], z.unknown())).optional(),
  /** Messages that it added to the conversation. */
  said: z.array(z.unknown()).optional(),
  /** What the trace showed of a model's answer, if not the result itself. */
  output: z.unknown().optional(),
})
/** What a command came to, with tagged values. */
export type CommandOutcome = z.infer<typeof outcomeSchema>

export interface RecordedCommand {
  id: string
  kind: string
  name?: string
  nodeId?: string
  runId?: string
  /** The command inside which it ran. */
  parentId?: string
  toolCallId?: string
  input?: unknown
  /** Stands for an input that is not in the event. */
  digest?: string
  /** Absent if the command was emitted and never committed. `json` is a {@link CommandOutcome}. */
  committed?: { order: number; json: string }
  /** It was refused its confirmation, and its result is the denial. */
  denied?: boolean
}

/** One attempt at a node. */
export interface RecordedAttempt {
  nodeId: string
  runId: string
  status: 'start' | 'complete' | 'error'
  /** It ran inside another node, which may run it any number of times. */
  nested?: boolean
}

/** What a replay or a resumed run needs to know of a session's events. Plain JSON. */
export interface Recording {
  commands: RecordedCommand[]
  runs: RecordedAttempt[]
  /** The last snapshot taken before a node while no other was running: where a resumed run starts. */
  resumeFrom?: { contextRef: string; nodeId: string }
  /** Events were dropped, so a command without a record may have run. */
  incomplete?: boolean
}

const text = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined)

/** The outcome is text of its own when `result` alone would lose something, such as types or the order of keys. */
function outcomeJson(data: Record<string, unknown>): string {
  const cut = Array.isArray(data.truncated) ? data.truncated : []
  const field = data.outcome === undefined ? 'result' : 'outcome'
  if (cut.includes(field)) return JSON.stringify({ result: lostValue('too_large') })
  return text(data.outcome) ?? JSON.stringify({ result: data.result })
}

/** Reads a command's outcome. One that is damaged has a result that cannot be restored. */
export function readOutcome(json: string): CommandOutcome {
  try {
    return outcomeSchema.parse(JSON.parse(json))
  } catch {
    return { result: lostValue('missing') }
  }
}

/** Folds a session's events, in order, into its {@link Recording}. */
export class RecordingFold {
  #commands = new Map<string, RecordedCommand>()
  #runs = new Map<string, RecordedAttempt>()
  #commits = 0
  #rest: Pick<Recording, 'resumeFrom' | 'incomplete'> = {}

  apply({ type, data }: Pick<MonitorEvent, 'type' | 'data'>): void {
    if (type === 'command_emitted' || type === 'command_committed') this.#command(type, data)
    else if (type === 'agent_start' || type === 'agent_complete' || type === 'agent_error') {
      const [nodeId, runId] = [text(data.nodeId), text(data.runId)]
      const status = type.slice('agent_'.length) as RecordedAttempt['status']
      if (nodeId === undefined || runId === undefined) return
      const nested = data.parent_span_id !== undefined || this.#runs.get(runId)?.nested
      this.#runs.set(runId, { nodeId, runId, status, ...(nested && { nested }) })
    } else if (type === 'snapshot_taken' && data.idle === true && Array.isArray(data.nodeIds)) {
      this.#rest.resumeFrom = { contextRef: String(data.contextRef), nodeId: String(data.nodeIds[0]) }
    } else if (type === EVENTS_DROPPED) this.#rest.incomplete = true
  }

  recording(): Recording {
    return { commands: [...this.#commands.values()], runs: [...this.#runs.values()], ...this.#rest }
  }

  #command(type: string, data: Record<string, unknown>): void {
    const id = text(data.command_id)
    if (id === undefined) return
    const command = this.#commands.get(id) ?? { id, kind: 'tool' }
    this.#commands.set(id, command)
    command.nodeId ??= text(data.node_id)
    if (type === 'command_committed') {
      command.committed ??= { order: this.#commits++, json: outcomeJson(data) }
      if (data.denied === true) command.denied = true
      return
    }
    Object.assign(command, {
      kind: text(data.kind) ?? 'tool',
      name: text(data.name) ?? text(data.tool_name),
      runId: text(data.run_id),
      parentId: text(data.parent_command_id),
      toolCallId: text(data.tool_call_id),
      digest: text(data.digest),
      input: data.digest === undefined ? data.input : undefined,
    })
  }
}
