import {
  and,
  count,
  desc,
  eq,
  getTableColumns,
  gt,
  inArray,
  isNotNull,
  isNull,
  lt,
  ne,
  notExists,
  or,
  type SQL,
  sql,
} from 'drizzle-orm'
import { alias } from 'drizzle-orm/pg-core'
import { ago } from '../../../shared/server/database-clock.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { type TurnRow, chatTurns as table } from '../../../shared/server/store/schema/chat.js'
import { confirmations } from '../../../shared/server/store/schema/confirmations.js'

export interface TurnKey {
  project: string
  id: string
}

export interface ConversationKey {
  project: string
  conversationId: string
}

/** A turn without what it added to the conversation, which may be large. */
export type TurnSummary = Omit<TurnRow, 'transcript' | 'parked'>

export const isTurn = ({ project, id }: TurnKey): SQL | undefined => and(eq(table.project, project), eq(table.id, id))

export const inConversation = ({ project, conversationId }: ConversationKey): SQL | undefined =>
  and(eq(table.project, project), eq(table.conversationId, conversationId))

const { transcript: _transcript, parked: _parked, ...summary } = getTableColumns(table)
export const SUMMARY = summary

export async function selectTurn(db: Database, key: TurnKey): Promise<TurnSummary | undefined> {
  return (await db.select(SUMMARY).from(table).where(isTurn(key)))[0]
}

export async function selectTurnOfMessage(
  db: Database,
  key: ConversationKey,
  messageId: string,
): Promise<TurnSummary | undefined> {
  const where = and(inConversation(key), eq(table.messageId, messageId))
  return (await db.select(SUMMARY).from(table).where(where))[0]
}

/** A conversation's latest turns, oldest first. */
export async function selectLatestTurns(db: Database, key: ConversationKey, limit: number): Promise<TurnSummary[]> {
  return (
    await db.select(SUMMARY).from(table).where(inConversation(key)).orderBy(desc(table.position)).limit(limit)
  ).reverse()
}

/** The turn that stopped to ask, if the conversation waits for a reply. */
export async function selectParkedTurn(db: Database, key: ConversationKey): Promise<TurnRow | undefined> {
  return (
    await db
      .select()
      .from(table)
      .where(and(inConversation(key), isNotNull(table.parked)))
  )[0]
}

/** The ended turns of a turn's own task and of the latest others. Whole tasks, so that no tool result loses its call. */
export function selectHistory(db: Database, turn: TurnSummary, tasks: number): Promise<TurnRow[]> {
  const past = and(inConversation(turn), eq(table.status, 'ended'), isNotNull(table.startedAt))
  const latest = db
    .select({ sessionId: table.sessionId })
    .from(table)
    .where(and(past, ne(table.sessionId, turn.sessionId)))
    .groupBy(table.sessionId)
    .orderBy(desc(sql`max(${table.position})`))
    .limit(tasks)
  const wanted = or(eq(table.sessionId, turn.sessionId), inArray(table.sessionId, latest))
  return db.select().from(table).where(and(past, wanted)).orderBy(table.startedAt, table.position)
}

/** Turns whose last event is not in the stream yet. */
export function selectEnding(db: Database, limit: number): Promise<TurnSummary[]> {
  return db.select(SUMMARY).from(table).where(eq(table.status, 'ending')).limit(limit)
}

/** Unfinished turns that have been silent, or have run, for too long. */
export function selectOverdue(
  db: Database,
  silentMs: number,
  runMs: number,
): Promise<(TurnSummary & { late: boolean })[]> {
  const late = sql<boolean>`${table.startedAt} < ${ago(runMs)}`
  const where = and(inArray(table.status, ['queued', 'running']), or(lt(table.heldAt, ago(silentMs)), late))
  return db
    .select({ ...SUMMARY, late })
    .from(table)
    .where(where)
}

/**
 * Turns that asked and got their decision from outside the conversation, with the number of turns since.
 * Left out are those that a turn is about to deal with, whose call was claimed, or after which the user cancelled.
 */
export function selectDecidedElsewhere(db: Database): Promise<(TurnSummary & { later: number })[]> {
  const other = alias(table, 'other')
  const follows = and(
    eq(other.project, table.project),
    eq(other.conversationId, table.conversationId),
    gt(other.position, table.position),
  )
  const busy = or(ne(other.status, 'ended'), and(isNotNull(other.cancel), isNotNull(other.startedAt)))
  return db
    .select({ ...SUMMARY, later: sql<number>`(${db.select({ count: count() }).from(other).where(follows)})::int` })
    .from(table)
    .innerJoin(confirmations, eq(confirmations.id, sql`${table.parked}->>'confirmationId'`))
    .where(
      and(
        isNotNull(table.parked),
        ne(confirmations.status, 'pending'),
        isNull(confirmations.claimedAt),
        notExists(db.select({ id: other.id }).from(other).where(and(follows, busy))),
      ),
    )
}
