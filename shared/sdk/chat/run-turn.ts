import { randomUUID } from 'node:crypto'
import { type CancelReason, cancelReasonSchema, chatEvents, type Ending, endingId } from '../../protocol/chat-events.js'
import type { OpenedTurn } from '../../protocol/routes/chat-turns.js'
import type { RpcInput } from '../../protocol/rpc.js'
import { RESTART_MS } from '../rpc/rpc-client.js'
import { SdkError } from '../sdk-error.js'
import { completion, failure, redacted } from './endings.js'
import { runLoop } from './loop.js'
import { type Agent, Turn, type TurnOptions } from './turn.js'

type Held = Pick<RpcInput<'turn-hold'>, 'id' | 'holder'>
type TurnEnd = Omit<RpcInput<'turn-end'>, keyof Held>

const THROUGH_RESTART = { retryForMs: RESTART_MS }

/** The queue's own reasons for stopping a job are those of a worker that goes away. */
function reasonOfAbort({ reason }: AbortSignal): CancelReason {
  return cancelReasonSchema.safeParse(reason).data ?? (reason === 'worker_lost' ? 'server_shutdown' : 'user_cancelled')
}

/** Waits for the turn's place in its conversation. Gives its ending instead if it is over before it began. */
async function open(agent: Agent, held: Held, signal?: AbortSignal): Promise<OpenedTurn | { ending?: Ending }> {
  const request = { ...held, app: agent.app, historyTasks: agent.historyLength }
  for (;;) {
    try {
      const answer = await agent.core.rpc.call('turn-open', request, { ...THROUGH_RESTART, signal })
      if (answer.state !== 'queued') return answer
    } catch (error) {
      if (!signal?.aborted) throw error
      const ending = chatEvents.cancelled({ reason: reasonOfAbort(signal) })
      await agent.core.rpc.call('turn-end', { ...held, ending })
      return { ending }
    }
  }
}

/** Gives signs of life until `done`, and stops the turn when Tracewire says so or cannot be reached. */
async function hold({ core }: Agent, held: Held, stop: AbortController, done: AbortSignal): Promise<void> {
  try {
    for (;;) {
      const cancelling = stop.signal.aborted
      const answer = await core.rpc.call('turn-hold', { ...held, cancelling }, { ...THROUGH_RESTART, signal: done })
      if (!answer.held) throw new SdkError('worker_lost', 'Tracewire has ended this turn.')
      if (answer.cancel) stop.abort(answer.cancel)
    }
  } catch (error) {
    if (!done.aborted) stop.abort(error)
  }
}

/** Runs the loop. A model or a tool that ignores its signal does not hold up the end of a stopped turn. */
async function play(turn: Turn): Promise<TurnEnd> {
  const { signal, opened, agent, transcript } = turn
  const { messageId, conversationId, userId } = opened
  turn.emit(chatEvents.processingStarted({ messageId, conversationId, message: turn.message, userId, app: agent.app }))
  try {
    signal.throwIfAborted()
    const stopped = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)))
    const question = await Promise.race([turn.task.enter(() => runLoop(turn)), stopped])
    return { ending: completion(turn, question), parked: question?.parked }
  } catch (error) {
    transcript.skipRest('the turn ended first.')
    return { ending: failure(turn, signal.aborted ? signal.reason : error) }
  } finally {
    turn.fallSilent()
  }
}

/** Has the server save the turn and publish its last event. Gives the ending that stands. */
async function close(turn: Turn, held: Held, { ending, parked }: TurnEnd): Promise<Ending> {
  const { core } = turn.agent
  const end = async (sent: TurnEnd): Promise<Ending | undefined> => {
    const answer = await core.rpc.call('turn-end', { ...held, ...sent }, THROUGH_RESTART)
    // After a repeat of a call whose answer was lost, the ending that stands is this one, redacted.
    return answer.held || answer.ending?.type === sent.ending.type ? undefined : answer.ending
  }
  const transcript = turn.transcript.saved((value) => core.sanitise(value))
  await turn.task.acknowledged().catch(core.report)
  try {
    return (await end({ ending: redacted(core, ending), parked, transcript })) ?? ending
  } catch (error) {
    if (!(error instanceof SdkError) || error.code === 'unreachable') throw error
    const refusal = chatEvents.error({ code: error.code, message: error.message, recoverable: false })
    return (await end({ ending: refusal })) ?? refusal
  }
}

/** Runs a queued turn in this process, from its place in the queue to its last event, and gives that. */
export async function runTurn(agent: Agent, turnId: string, options: TurnOptions): Promise<Ending | undefined> {
  const held = { id: turnId, holder: randomUUID() }
  const opened = await open(agent, held, options.signal)
  if (!('taskId' in opened)) return opened.ending

  const stop = new AbortController()
  const done = new AbortController()
  const turn = new Turn(agent, turnId, opened, options, stop.signal)
  const { signal } = options
  if (signal?.aborted) stop.abort(reasonOfAbort(signal))
  signal?.addEventListener('abort', () => stop.abort(reasonOfAbort(signal)), { signal: done.signal })
  const limit = setTimeout(() => stop.abort('timeout'), Math.min(opened.timeoutMs, agent.timeoutMs ?? 2 ** 31 - 1))
  const pulse = setInterval(() => turn.emit(chatEvents.heartbeat({ serverTime: Date.now() })), opened.heartbeatMs)
  void hold(agent, held, stop, done.signal)
  try {
    const ending = await close(turn, held, await play(turn))
    turn.tell(ending, endingId(turnId))
    return ending
  } finally {
    clearTimeout(limit)
    clearInterval(pulse)
    done.abort()
  }
}
