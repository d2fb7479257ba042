import { randomUUID } from 'node:crypto'
import { type CancelReason, chatEvents, endingId, startId } from '../../shared/protocol/chat-events.js'
import { CHAT_JOB } from '../../shared/protocol/routes/chat-turns.js'
import { reasonOf, TracewireError } from '../../shared/runtime/errors.js'
import { withdraw } from '../../shared/server/confirmations/change-confirmations.js'
import { ConfirmationBook } from '../../shared/server/confirmations/confirmation-book.js'
import type { Dependencies } from '../../shared/server/function.js'
import { noWorker, workQueue } from '../../shared/server/jobs/work-queue.js'
import { longPoll, signalChange } from '../../shared/server/rpc/long-poll.js'
import { requireFits } from '../../shared/server/rpc/require-fits.js'
import {
  countUnfinished,
  deleteTurn,
  finishTurn,
  insertTurn,
  markEnded,
  type NewTurn,
  requestCancel,
  type TurnEnd,
} from './store/change-turns.js'
import {
  type ConversationKey,
  selectParkedTurn,
  selectTurnOfMessage,
  type TurnKey,
  type TurnSummary,
} from './store/select-turns.js'

/** A waiting turn takes a place in a worker, so one conversation may not have many. */
const MAX_UNFINISHED = 20

export type TurnRequest = Omit<NewTurn, 'id' | 'sessionId'>

/** The turns of all conversations, from the queue to the last event. All their state is in Postgres. */
export class Turns {
  readonly confirmations: ConfirmationBook

  constructor(private readonly deps: Dependencies) {
    this.confirmations = new ConfirmationBook(deps)
  }

  /** Puts a message in its conversation's queue. A message id that is known gives the turn it already has. */
  async queue(request: TurnRequest): Promise<{ turn: TurnSummary; created: boolean }> {
    const { db, settings } = this.deps
    const known = await this.#known(request)
    if (known) return { turn: known, created: false }
    requireFits('A chat message', request, settings)
    if ((await countUnfinished(db, request)) >= MAX_UNFINISHED) {
      const message = `${MAX_UNFINISHED} messages of this conversation are waiting already. Wait for their answers.`
      throw new TracewireError('limited', 'conversation_busy', message)
    }
    const id = randomUUID()
    const turn = await insertTurn(db, { ...request, id, sessionId: id })
    return turn ? { turn, created: true } : this.queue(request)
  }

  /** Queues a turn and hands it to a worker, which waits for the turn's place in the conversation. */
  async dispatch(request: TurnRequest): Promise<TurnSummary> {
    const known = await this.#known(request)
    if (known) return known
    const work = workQueue(this.deps)
    const audience = { project: request.project, app: request.app ?? undefined, kind: CHAT_JOB }
    if (!(await work.serves(audience.project, audience.app, CHAT_JOB))) throw noWorker(audience)
    const { turn, created } = await this.queue(request)
    if (!created) return turn
    try {
      await work.dispatch({ ...audience, id: turn.id, sessionId: turn.id, payload: { turnId: turn.id } })
    } catch (error) {
      await this.discard(turn)
      throw error
    }
    return turn
  }

  /** Removes a turn that has done nothing. */
  async discard(turn: TurnSummary): Promise<void> {
    await deleteTurn(this.deps.db, turn)
    this.changed(turn)
  }

  /** Undefined if the turn had ended already, or has another holder. */
  async end(key: TurnKey, end: TurnEnd): Promise<TurnSummary | undefined> {
    const turn = await finishTurn(this.deps.db, key, end)
    if (!turn) return undefined
    await this.announce(turn).catch((error: unknown) => {
      this.deps.log.warn({ turn: turn.id, reason: reasonOf(error) }, "a turn's last event has to wait")
      this.changed(turn)
    })
    return turn
  }

  /** Publishes an ended turn's last event and lets the next turn begin. Any instance may repeat it. */
  async announce(turn: TurnSummary): Promise<void> {
    const { db, stream } = this.deps
    const { project, sessionId, ending } = turn
    // A turn that broke off just after asking leaves a question that no reply can reach.
    if ((await selectParkedTurn(db, turn))?.sessionId !== sessionId) {
      await this.confirmations.changed(await withdraw(db, { project, sessionId }))
    }
    if (ending) {
      const last = { taskId: sessionId, id: endingId(turn.id), type: ending.type, payload: ending.data }
      // A turn that never got going has no first event, which is what makes its session a chat and lets it end.
      const first = chatEvents.processingStarted({ messageId: turn.messageId, conversationId: turn.conversationId })
      const opening = { taskId: sessionId, id: startId(turn.id), type: first.type, payload: first.data }
      await stream.publish(project, ending.type === 'completed' ? [last] : [opening, last])
    }
    await markEnded(db, turn)
    this.changed(turn)
  }

  /** Ends queued turns at once, and tells running ones to stop. Returns their message ids. */
  async cancel(key: ConversationKey & { messageId?: string }, reason: CancelReason): Promise<string[]> {
    const turns = await requestCancel(this.deps.db, key, reason)
    for (const turn of turns) {
      if (turn.status === 'queued') await this.end(turn, { ending: chatEvents.cancelled({ reason }) })
    }
    this.changed(key)
    return turns.map(({ messageId }) => messageId)
  }

  /** Reads something about a conversation again whenever one of its turns has changed. */
  watch<Value>(key: ConversationKey, poll: Parameters<typeof longPoll<Value>>[2]): Promise<Value> {
    return longPoll(this.deps, { project: key.project, name: key.conversationId }, poll)
  }

  changed({ project, conversationId }: ConversationKey): void {
    signalChange(this.deps, { project, name: conversationId })
  }

  async #known(request: TurnRequest): Promise<TurnSummary | undefined> {
    const turn = await selectTurnOfMessage(this.deps.db, request, request.messageId)
    if (!turn || turn.message === (request.message ?? null)) return turn
    throw new TracewireError('conflict', 'message_id_reused', 'This messageId was used for another message.')
  }
}
