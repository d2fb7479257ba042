import { z } from 'zod'
import { sessionIdSchema } from '../../model/events/message.js'
import { defineRoute, pageLimit } from './route.js'

export const CONFIRMATION_STATUSES = ['pending', 'approved', 'denied', 'expired'] as const
const confirmationStatusSchema = z.enum(CONFIRMATION_STATUSES)
export type ConfirmationStatus = z.infer<typeof confirmationStatusSchema>

/** What became of an approved call once it was claimed. */
export const outcomeSchema = z.enum(['running', 'succeeded', 'failed', 'unknown'])
export type Outcome = z.infer<typeof outcomeSchema>

const MAX_TTL_MS = 365 * 24 * 3_600_000

const name = z.string().min(1).max(256)

/** Names the process that waits for a confirmation or runs a chat turn. */
export const holderSchema = z.string().min(1).max(128).describe('A random token that the calling process made up.')

export const confirmationSchema = z.object({
  id: z.string(),
  sessionId: z.string(),
  toolCallId: z.string(),
  toolName: z.string(),
  arguments: z.unknown(),
  userMessage: z.string().describe('What the user asked for. Empty if it was not given.'),
  risk: z.string(),
  preview: z.string().describe('The call in words, for the person who decides.'),
  status: confirmationStatusSchema,
  timestamp: z.string(),
  expiresAt: z.string(),
  decidedBy: z.string().optional().describe('The name of the key that decided; "local" on a server without keys.'),
  decidedAt: z.string().optional(),
  reason: z.string().optional().describe('The reason or the reply that came with the decision.'),
  claimedAt: z.string().optional(),
  outcome: outcomeSchema.optional().describe('Once claimed. "unknown": the claimer fell silent without a result.'),
  app: z.string().optional().describe('The app whose workers resume the run if the waiting process is gone.'),
})

/** A request to approve one call of one tool with given arguments. */
export type Confirmation = z.infer<typeof confirmationSchema>

const params = z.object({ id: name })
const agentAccess = { any: ['ingest', 'control'] } as const

export const createConfirmation = defineRoute({
  method: 'post',
  path: '/api/confirmations',
  summary: 'Ask for a confirmation. The same call again gives the same one',
  access: agentAccess,
  largeBody: true,
  body: z.object({
    sessionId: sessionIdSchema,
    toolCallId: name,
    toolName: name,
    arguments: z.unknown().refine((value) => value !== undefined, 'is required; send {} for a call that has none'),
    risk: z.string().min(1).max(64).optional().describe('Default "high".'),
    userMessage: z.string().optional(),
    preview: z.string().optional().describe('Default: the name and the arguments.'),
    ttlMs: z.number().int().min(1).max(MAX_TTL_MS).optional(),
    digest: name.optional().describe('A hash of the real arguments, if those sent are redacted.'),
    holder: holderSchema.optional(),
    app: name.optional(),
  }),
  response: confirmationSchema,
  status: 201,
})

export const listConfirmations = defineRoute({
  method: 'get',
  path: '/api/confirmations',
  summary: 'List confirmations, newest first',
  access: { any: ['read', 'control'] },
  query: z.object({
    status: confirmationStatusSchema.optional(),
    sessionId: sessionIdSchema.optional(),
    limit: pageLimit(200),
    cursor: z
      .string()
      .regex(/^\d{1,15}$/, 'must be the nextCursor of an earlier page')
      .optional(),
  }),
  response: z.object({ confirmations: z.array(confirmationSchema), nextCursor: z.string().nullable() }),
})

export const getConfirmation = defineRoute({
  method: 'get',
  path: '/api/confirmations/:id',
  summary: 'Read a confirmation, or wait until it is decided',
  access: { any: ['ingest', 'read', 'control'] },
  params,
  query: z.object({ wait: z.coerce.number().min(0).optional().describe('Seconds. More than 300 counts as 300.') }),
  response: confirmationSchema,
})

export const decideConfirmation = defineRoute({
  method: 'post',
  path: '/api/confirmations/:id/decision',
  summary: 'Approve or deny. The first decision stands; a later one gets 409 with `confirmation`',
  access: 'control',
  params,
  largeBody: true,
  body: z
    .object({
      approved: z.boolean().optional(),
      reason: z.string().optional(),
      reply: z.string().optional().describe('Approves if it is yes, y, ok, confirm, 是, 确认 or 确定; else denies.'),
    })
    .refine(({ approved, reply }) => (approved === undefined) !== (reply === undefined), {
      message: 'send either "approved" (true or false) or "reply" (text)',
    }),
  response: confirmationSchema,
})

export const claimConfirmation = defineRoute({
  method: 'post',
  path: '/api/confirmations/:id/claim',
  summary: 'Take the right to run an approved call. Succeeds for one caller only',
  access: agentAccess,
  params,
  body: z.object({ holder: holderSchema.optional() }),
  response: confirmationSchema,
})

export const holdConfirmation = defineRoute({
  method: 'post',
  path: '/api/confirmations/:id/hold',
  summary: 'Show that the process that waits for a call, or runs it, is alive',
  access: agentAccess,
  params,
  longPoll: 'heartbeat',
  body: z.object({
    holder: holderSchema,
    known: confirmationStatusSchema.optional().describe('While this is the status, the answer takes a few seconds.'),
  }),
  response: z.object({
    held: z.boolean().describe('False once another process has taken the run over.'),
    status: confirmationStatusSchema,
    reason: z.string().optional(),
  }),
})

export const releaseConfirmation = defineRoute({
  method: 'post',
  path: '/api/confirmations/:id/release',
  summary: 'Report how a claimed call ended, or stop waiting for one. A pending one expires',
  access: agentAccess,
  params,
  body: z.object({ holder: holderSchema.optional(), outcome: outcomeSchema.exclude(['running']).optional() }),
  response: confirmationSchema,
})

export const takeOverConfirmations = defineRoute({
  method: 'post',
  path: '/api/confirmations/takeover',
  summary: 'As a worker, take over a run whose waiting process is gone',
  access: agentAccess,
  body: z.object({
    sessionId: sessionIdSchema,
    holder: holderSchema,
    lastEventId: name.describe('The last event that the worker knows of. If there are later ones, it takes nothing.'),
  }),
  response: z.object({
    ids: z.array(z.string()).describe('The confirmations now held. None if the run is not to be resumed after all.'),
    toolNames: z.array(z.string()).describe('Every tool that the session has asked about.'),
  }),
})

export const confirmationRoutes = [
  createConfirmation,
  listConfirmations,
  getConfirmation,
  decideConfirmation,
  claimConfirmation,
  holdConfirmation,
  releaseConfirmation,
  takeOverConfirmations,
]
