import type { Context } from 'hono'
import { z } from 'zod'
import type { MonitorEvent } from '../../shared/model/events/event.js'
import { parseEventId } from '../../shared/model/events/event-id.js'
import { HEARTBEAT } from '../../shared/model/events/event-type.js'
import { chatEvents, endingId, turnPrefix } from '../../shared/protocol/chat-events.js'
import { TracewireError } from '../../shared/runtime/errors.js'
import type { Dependencies } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { sseFrame, sseResponse } from '../../shared/server/http/sse.js'
import { Delivery } from '../../shared/server/live/delivery.js'
import { isOutage } from '../../shared/server/store/failures.js'
import { selectTurn, type TurnSummary } from './store/select-turns.js'
import type { Turns } from './turns.js'

/** A frame's id is `<turn>`, `<turn>.<event id>` or, for the last, `<turn>.end`. Any instance can go on from it. */
const END = 'end'

function frame(
  turn: TurnSummary,
  place: string | undefined,
  event: Pick<MonitorEvent, 'type' | 'data'>,
  at: number,
): string {
  const id = place === undefined ? turn.id : `${turn.id}.${place}`
  const { type, data } = event
  const json = JSON.stringify({ id, type, timestamp: at, sessionId: turn.conversationId, taskId: turn.sessionId, data })
  return sseFrame({ id, event: type, json })
}

async function* frames(
  { db, live, settings }: Dependencies,
  turns: Turns,
  queued: TurnSummary,
  from: string | undefined,
  signal: AbortSignal,
): AsyncGenerator<string, void> {
  // Gives a browser an id before there is any event, so that no reconnect can look like a new message.
  if (from === undefined) yield `id: ${queued.id}\n\n`
  let turn: TurnSummary | undefined = queued
  while (turn?.status === 'queued' && !signal.aborted) {
    const read = (): Promise<TurnSummary | undefined> => selectTurn(db, queued)
    turn = await turns.watch(queued, {
      ms: settings.heartbeatMs,
      signal,
      read,
      done: (now) => now?.status !== 'queued',
    })
    if (turn?.status !== 'queued') break
    yield frame(turn, undefined, chatEvents.heartbeat({ serverTime: Date.now() }), Date.now())
  }
  if (!turn) return

  let after = from
  for await (const item of live.follow({ project: turn.project, sessionId: turn.sessionId }, { after, signal })) {
    if (!(item instanceof Delivery)) continue
    let text = ''
    for (const event of item.events.filter(({ sourceId }) => sourceId.startsWith(turnPrefix(queued.id)))) {
      const isLast = event.sourceId === endingId(turn.id)
      if (event.type !== HEARTBEAT) after = event.id
      text += frame(turn, isLast ? END : after, event, Date.parse(event.timestamp))
      if (isLast) return yield text
    }
    if (text !== '') yield text
  }
}

/** Streams a turn from its first event, or from after one, to its last. */
export function streamTurn(
  c: Context<AppEnv>,
  deps: Dependencies,
  turns: Turns,
  turn: TurnSummary,
  after?: string,
): Response {
  return sseResponse(c, (signal) => frames(deps, turns, turn, after, signal))
}

/** Goes on with the turn that a `Last-Event-ID` names. After its last frame, a 204 tells EventSource to stop. */
export async function resumeTurn(
  c: Context<AppEnv>,
  deps: Dependencies,
  turns: Turns,
  project: string,
  lastEventId: string,
): Promise<Response> {
  const [id = '', place, ...rest] = lastEventId.split('.')
  const wellFormed = z.uuid().safeParse(id).success && rest.length === 0
  try {
    const turn = wellFormed && (await selectTurn(deps.db, { project, id }))
    if (turn && place === END) return c.body(null, 204)
    if (turn && (place === undefined || parseEventId(place))) {
      if (place !== undefined) await deps.history.checkIssued(place, 'Last-Event-ID')
      return streamTurn(c, deps, turns, turn, place)
    }
  } catch (error) {
    if (!isOutage(error)) throw error
    // EventSource never retries after an error status, but it does after a stream that ends.
    return sseResponse(c, async function* () {})
  }
  const message = 'Bad header "Last-Event-ID": not an id that a chat stream of this project issued.'
  throw new TracewireError('invalid', 'invalid_event_id', message)
}
