import type { Client, Replay, ReplayRequest } from '../../shared/client/index.js'
import { within } from '../../shared/runtime/waiting.js'
import type { Tracer } from '../../shared/sdk/index.js'

/** After this the request is sent anyway: the server then says what is missing, or another process serves it. */
const WORKER_WAIT_MS = 5000
const POLL_SECONDS = 30

/** Runs recorded nodes again, and reads the snapshots that they start from. */
export interface TimeMachine {
  /** Replays a session, whole or in part, and resolves when that has ended. Check `status`: a failed one has a `reason`. */
  replay(request: ReplayRequest & { sessionId: string }): Promise<Replay>
  /** The messages in a snapshot: all, or the last so many. */
  getConversation(contextRef: string, lastN?: number): Promise<unknown[]>
  /** The variables in a snapshot: all, or those named. */
  getVariables(contextRef: string, keys?: readonly string[]): Promise<Record<string, unknown>>
}

/** `running` gives the system's tracer and client, or throws if it has none. */
export function createTimeMachine(running: () => { tracer: Tracer; client: Client }): TimeMachine {
  return {
    async replay({ sessionId, ...request }) {
      const { tracer, client } = running()
      // The run may have ended a moment ago, with its last events still in the buffer.
      await Promise.all([tracer.flush(), within(WORKER_WAIT_MS, tracer.worker.ready()).catch(() => undefined)])
      const { replayId } = await client.startReplay(sessionId, request)
      for (;;) {
        const replay = await client.getReplay(replayId, { wait: POLL_SECONDS })
        if (replay.status === 'completed' || replay.status === 'failed') return replay
      }
    },
    async getConversation(contextRef, lastN) {
      return (await running().client.getConversation(contextRef, { lastN })).conversation
    },
    async getVariables(contextRef, keys) {
      // Chosen here, because the route's list of keys cannot name one with a comma in it.
      const { variables } = await running().client.getVariables(contextRef)
      return keys ? Object.fromEntries(Object.entries(variables).filter(([key]) => keys.includes(key))) : variables
    },
  }
}
