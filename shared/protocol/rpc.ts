import type { z } from 'zod'
import { announceChatApp, endTurn, holdTurn, openTurn, queueTurn } from './routes/chat-turns.js'
import {
  claimConfirmation,
  createConfirmation,
  holdConfirmation,
  releaseConfirmation,
  takeOverConfirmations,
} from './routes/confirmations.js'
import { announceScorer } from './routes/scorers.js'
import { createScore } from './routes/scores.js'
import { watchStops } from './routes/stops.js'
import { claimWork, finishWork, heartbeatWork, readWork } from './routes/work.js'
import { WORK_PREFIX } from './subjects.js'

/** The routes that an agent can also reach as NATS requests, by their name there. Deciding is not among them. */
export const RPC_ROUTES = {
  'confirmation-create': createConfirmation,
  'confirmation-hold': holdConfirmation,
  'confirmation-claim': claimConfirmation,
  'confirmation-release': releaseConfirmation,
  'confirmation-takeover': takeOverConfirmations,
  'stop-watch': watchStops,
  'turn-queue': queueTurn,
  'turn-open': openTurn,
  'turn-hold': holdTurn,
  'turn-end': endTurn,
  'chat-app': announceChatApp,
  'score-create': createScore,
  'scorer-announce': announceScorer,
  'work-claim': claimWork,
  'work-read': readWork,
  'work-heartbeat': heartbeatWork,
  'work-finish': finishWork,
} as const

export type RpcName = keyof typeof RPC_ROUTES
type RouteOf<Name extends RpcName> = (typeof RPC_ROUTES)[Name]

/** The route's body, and its path parameter `id` if it has one. */
export type RpcInput<Name extends RpcName> = z.output<RouteOf<Name>['body']> &
  (RouteOf<Name> extends { params: unknown } ? { id: string } : unknown)
export type RpcAnswer<Name extends RpcName> = z.output<RouteOf<Name>['response']>

/** On the first part of an answer: its HTTP status, and how many parts it has. */
export const STATUS_HEADER = 'Tracewire-Status'
export const PARTS_HEADER = 'Tracewire-Parts'
/** How the name of a request that is too large for a NATS message begins in the object store. */
export const LARGE_REQUEST_PREFIX = 'call-'
/** Room in a NATS message for its headers. */
export const HEADER_ROOM = 1024

/** The one code by which a worker that reads no headers knows that it may try again. */
export const WORK_UNAVAILABLE = 'unavailable'

export const isWorkCall = (name: RpcName): boolean => name.startsWith('work-')

/** A call that needs the `control` scope has a prefix of its own, so that NATS permissions can withhold it. */
export function rpcSubject(project: string, name: RpcName): string {
  if (isWorkCall(name)) return `${WORK_PREFIX}.${project}.call.${name.slice('work-'.length)}`
  return `tracewire.${RPC_ROUTES[name].access === 'control' ? 'control' : 'calls'}.${project}.${name}`
}
