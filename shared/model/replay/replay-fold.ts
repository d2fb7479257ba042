import type { MonitorEvent } from '../events/event.js'
import { asId, asText } from '../trace/fields.js'
import type { Replay } from './answer.js'
import { countCall, noCalls } from './count-calls.js'
import {
  REPLAY_COMPLETED,
  REPLAY_FAILED,
  REPLAY_REPORTED,
  REPLAY_REQUESTED,
  REPLAY_STARTED,
  type Report,
  type Requested,
  reportSchema,
  requestedSchema,
} from './events.js'

/** How a replay stands, as a pure fold over its session's events. The first ending stands. */
export class ReplayFold {
  requested?: Requested
  report?: Report
  lastEventId = ''
  #sessionId = ''
  #requestedAt = ''
  #status: Replay['status'] = 'queued'
  #ending: Pick<Replay, 'finishedAt' | 'reason' | 'code'> = {}
  readonly #calls = noCalls()
  readonly #results = new Map<string, unknown>()

  get hasFailed(): boolean {
    return this.#status === 'failed'
  }

  apply({ id, type, data, sessionId, timestamp }: MonitorEvent): void {
    this.lastEventId = id
    if (this.#ending.finishedAt !== undefined) return
    if (!this.requested) {
      if (type === REPLAY_REQUESTED) this.requested = requestedSchema.safeParse(data).data
      this.#sessionId = sessionId
      this.#requestedAt = timestamp
    } else if (type === REPLAY_STARTED) {
      this.#status = 'running'
    } else if (type === 'command_emitted') {
      countCall(this.#calls, data)
    } else if (type === REPLAY_REPORTED) {
      this.report = reportSchema.safeParse(data).data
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
    const { version, variableNames, toolResultKeys, openEnded, steps, resultOf, reachesEnd, ...request } =
      this.requested
    // A run that was started from an input has no planned steps.
    const nodes = (steps.length > 0 ? steps.map(({ nodeId }) => nodeId) : [...this.#results.keys()])
      .filter((nodeId) => this.#results.has(nodeId))
      .map((nodeId) => ({ nodeId, result: this.#results.get(nodeId) }))
    const completed = this.#status === 'completed'
    return {
      ...request,
      sessionId: this.#sessionId,
      status: this.#status,
      requestedAt: this.#requestedAt,
      ...this.#ending,
      nodes,
      result: completed ? this.#results.get(resultOf ?? nodes.at(-1)?.nodeId ?? '') : undefined,
      calls: structuredClone(this.#calls),
      inherited: request.inherited ?? [],
      warnings: [...(request.warnings ?? []), ...(this.report?.warnings ?? [])],
      // A replay that 0.1.0 planned does not say, and a cascade that skipped nothing is the nearest to it.
      reachedEnd: completed && (reachesEnd ?? (request.cascade && !request.skipped)),
      stoppedAt: this.hasFailed ? this.report?.stoppedAt : undefined,
    }
  }
}
