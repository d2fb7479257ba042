import { and, eq, inArray, isNotNull, isNull, lt, ne, or, sql } from 'drizzle-orm'
import type { CancelReason, Ending } from '../../../shared/protocol/chat-events.js'
import type { Parked, Transcript } from '../../../shared/protocol/routes/chat-turns.js'
import { NOW } from '../../../shared/server/database-clock.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { chatTurns as table } from '../../../shared/server/store/schema/chat.js'
import {
  type ConversationKey,
  inConversation,
  isTurn,
  SUMMARY,
  type TurnKey,
  type TurnSummary,
} from './select-turns.js'

export type NewTurn = typeof table.$inferInsert

export interface TurnEnd {
  ending: Ending
  /** End it only if this process holds it. */
  holder?: string
  transcript?: Transcript
  parked?: Parked
}

const isUnfinished = inArray(table.status, ['queued', 'running'])

/** Undefined if the conversation has a turn for this message id already. */
export async function insertTurn(db: Database, turn: NewTurn): Promise<TurnSummary | undefined> {
  return (await db.insert(table).values(turn).onConflictDoNothing().returning(SUMMARY))[0]
}

export function countUnfinished(db: Database, key: ConversationKey): Promise<number> {
  return db.$count(table, and(inConversation(key), isUnfinished))
}

export async function deleteTurn(db: Database, key: TurnKey): Promise<void> {
  await db.delete(table).where(isTurn(key))
}

/** Notes a sign of life of the turn's holder; the first to ask becomes it. Undefined for anyone else, or once ended. */
export async function touchTurn(db: Database, key: TurnKey, holder: string): Promise<TurnSummary | undefined> {
  const where = and(isTurn(key), isUnfinished, or(isNull(table.holder), eq(table.holder, holder)))
  return (await db.update(table).set({ holder, heldAt: NOW }).where(where).returning(SUMMARY))[0]
}

/**
 * Begins a queued turn if it is first in its conversation and no other runs.
 * If the conversation waits for a reply, the turn joins the task that asked.
 */
export function beginTurn(db: Database, turn: TurnSummary, app: string): Promise<TurnSummary | undefined> {
  return db.transaction(async (tx) => {
    await tx.execute(
      sql`select pg_advisory_xact_lock(hashtextextended(${`chat ${turn.project} ${turn.conversationId}`}, 0))`,
    )
    const inTheWay = or(ne(table.status, 'queued'), lt(table.position, turn.position))
    const others = and(inConversation(turn), ne(table.id, turn.id), ne(table.status, 'ended'), inTheWay)
    if ((await tx.$count(table, others)) > 0) return undefined
    const waiting = and(inConversation(turn), isNotNull(table.parked), eq(table.app, app))
    const [asked] = await tx.select({ sessionId: table.sessionId }).from(table).where(waiting)
    const [begun] = await tx
      .update(table)
      .set({ status: 'running', startedAt: sql`clock_timestamp()`, app, sessionId: asked?.sessionId ?? turn.id })
      .where(and(isTurn(turn), eq(table.status, 'queued')))
      .returning(SUMMARY)
    return begun
  })
}

/** Gives a turn its one ending. A transcript also settles the call that the conversation was waiting on. */
export function finishTurn(db: Database, key: TurnKey, { holder, ...end }: TurnEnd): Promise<TurnSummary | undefined> {
  return db.transaction(async (tx) => {
    const where = and(isTurn(key), isUnfinished, holder === undefined ? undefined : eq(table.holder, holder))
    const [turn] = await tx
      .update(table)
      .set({ status: 'ending', ...end })
      .where(where)
      .returning(SUMMARY)
    if (turn && end.transcript) {
      const earlier = and(inConversation(turn), ne(table.id, turn.id), isNotNull(table.parked))
      await tx.update(table).set({ parked: null }).where(earlier)
    }
    return turn
  })
}

export async function markEnded(db: Database, key: TurnKey): Promise<void> {
  await db.update(table).set({ status: 'ended' }).where(isTurn(key))
}

/** Asks a conversation's unfinished turns, or one of them, to stop. The first reason stands. */
export function requestCancel(
  db: Database,
  key: ConversationKey & { messageId?: string },
  reason: CancelReason,
): Promise<TurnSummary[]> {
  const only = key.messageId === undefined ? undefined : eq(table.messageId, key.messageId)
  return db
    .update(table)
    .set({ cancel: sql`coalesce(${table.cancel}, ${reason})` })
    .where(and(inConversation(key), isUnfinished, only))
    .returning(SUMMARY)
}
