import type { z } from 'zod'
import { announceChatApp, endTurn, holdTurn, openTurn, queueTurn } from '../api/chat-turns.js'
import {
  claimConfirmation,
  createConfirmation,
  holdConfirmation,
  releaseConfirmation,
  takeOverConfirmations,
} from '../api/confirmations.js'

/** The routes that an agent can also reach as NATS requests, by their name there. Deciding is not among them. */
export const AGENT_CALLS = {
  'confirmation-create': createConfirmation,
  'confirmation-hold': holdConfirmation,
  'confirmation-claim': claimConfirmation,
  'confirmation-release': releaseConfirmation,
  'confirmation-takeover': takeOverConfirmations,
  'turn-queue': queueTurn,
  'turn-open': openTurn,
  'turn-hold': holdTurn,
  'turn-end': endTurn,
  'chat-app': announceChatApp,
} as const

export type CallName = keyof typeof AGENT_CALLS
type RouteOf<Name extends CallName> = (typeof AGENT_CALLS)[Name]

/** The route's body, and its path parameter `id` if it has one. */
export type CallInput<Name extends CallName> = z.output<RouteOf<Name>['body']> &
  (RouteOf<Name> extends { params: unknown } ? { id: string } : unknown)
export type CallAnswer<Name extends CallName> = z.output<RouteOf<Name>['response']>

/** On the first part of an answer: its HTTP status, and how many parts it has. */
export const STATUS_HEADER = 'Tracewire-Status'
export const PARTS_HEADER = 'Tracewire-Parts'
/** How the name of a request that is too large for a NATS message begins in the object store. */
export const LARGE_REQUEST_PREFIX = 'call-'
/** Room in a NATS message for its headers. */
export const HEADER_ROOM = 1024

/** A call that needs the `control` scope has a prefix of its own, so that NATS permissions can withhold it. */
export function callSubject(project: string, name: CallName): string {
  return `tracewire.${AGENT_CALLS[name].access === 'control' ? 'control' : 'calls'}.${project}.${name}`
}
