import { z } from 'zod'
import type { MonitorEvent } from '../../../shared/model/events/event.js'
import { countCall, noCalls } from '../../../shared/model/replay/count-calls.js'
import { asId, asText } from '../../../shared/model/trace/fields.js'
import {
  REPLAY_COMPLETED,
  REPLAY_FAILED,
  REPLAY_REQUESTED,
  REPLAY_STARTED,
} from '../../../shared/protocol/jobs/replay-job.js'
import type { Replay } from '../../../shared/protocol/routes/replay.js'

const requestedSchema = z.object({
  version: z.literal(1),
  replayId: z.string(),
  replayOf: z.string(),
  nodeId: z.string(),
  snapshotId: z.string(),
  cascade: z.boolean(),
  edited: z.array(z.string()),
  allowTools: z.array(z.string()).optional(),
  steps: z.array(z.object({ nodeId: z.string(), systemPrompt: z.string().optional(), model: z.string().optional() })),
  skipped: z.array(z.object({ nodeId: z.string(), reason: z.string() })).optional(),
  unrestorable: z.array(z.object({ path: z.string(), reason: z.string() })).optional(),
})

/** The payload of `replay_requested`. It leaves out edited variables' values, which may stand in for secrets. */
export type Requested = z.infer<typeof requestedSchema>

/** How a replay stands, as a pure fold over its session's events. The first ending stands. */
export class ReplayFold {
  requested?: Requested
  #sessionId = ''
  #requestedAt = ''
  #status: Replay['status'] = 'queued'
  #ending: Pick<Replay, 'finishedAt' | 'reason' | 'code'> = {}
  readonly #calls = noCalls()
  readonly #results = new Map<string, unknown>()

  get hasFailed(): boolean {
    return this.#status === 'failed'
  }

  apply({ type, data, sessionId, timestamp }: MonitorEvent): void {
    if (this.#ending.finishedAt !== undefined) return
    if (!this.requested) {
      if (type === REPLAY_REQUESTED) this.requested = requestedSchema.safeParse(data).data
      this.#sessionId = sessionId
      this.#requestedAt = timestamp
    } else if (type === REPLAY_STARTED) {
      this.#status = 'running'
    } else if (type === 'command_emitted') {
      countCall(this.#calls, data)
    } else if (type === 'agent_complete') {
      this.#results.set(asId(data.nodeId) ?? '', data.result)
    } else if (type === REPLAY_COMPLETED || type === REPLAY_FAILED) {
      this.#status = type === REPLAY_COMPLETED ? 'completed' : 'failed'
      this.#ending = { finishedAt: timestamp, reason: asText(data.message), code: asText(data.code) }
    }
  }

  /** Undefined if the session is no replay. */
  describe(): Replay | undefined {
    if (!this.requested) return undefined
    const { version: _, steps, ...request } = this.requested
    const nodes = steps
      .filter(({ nodeId }) => this.#results.has(nodeId))
      .map(({ nodeId }) => ({ nodeId, result: this.#results.get(nodeId) }))
    return {
      ...request,
      sessionId: this.#sessionId,
      status: this.#status,
      requestedAt: this.#requestedAt,
      ...this.#ending,
      nodes,
      calls: this.#calls,
      inherited: [],
      warnings: [],
      reachedEnd: false,
      result: this.#status === 'completed' ? nodes.at(-1)?.result : undefined,
    }
  }
}
