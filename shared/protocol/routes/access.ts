import { z } from 'zod'
import { sessionIdSchema } from '../../model/events/message.js'
import { defineRoute, SCOPES, scopeSchema } from './route.js'
import { scoreNameSchema } from './scores.js'

const HOUR_MS = 3_600_000

const callerSchema = z.object({
  project: z.string(),
  scopes: z.array(scopeSchema),
  keyId: z.string().optional().describe('Absent while the server has no keys.'),
  keyName: z.string().optional(),
  viewer: z
    .object({
      sessionId: z.string().optional(),
      userId: z.string().optional(),
      canScore: z.array(z.string()).optional(),
    })
    .optional(),
})

export const createToken = defineRoute({
  method: 'post',
  path: '/api/tokens',
  summary: "A short-lived token for a browser, bound to one session or to one user's sessions.",
  access: 'read',
  body: z
    .object({
      sessionId: sessionIdSchema.optional(),
      userId: z.string().min(1).max(255).optional(),
      canScore: z
        .array(scoreNameSchema, 'must be a list of score names')
        .min(1)
        .max(10)
        .optional()
        .describe('The names of the scores that it may give. Without this it can only read.'),
      ttlMs: z
        .int()
        .min(1)
        .max(24 * HOUR_MS)
        .default(HOUR_MS),
    })
    .refine(
      ({ sessionId, userId }) => (sessionId === undefined) !== (userId === undefined),
      'give sessionId or userId',
    ),
  response: z.object({ token: z.string(), expiresAt: z.string() }),
})

export const getCaller = defineRoute({
  method: 'get',
  path: '/api/me',
  summary: 'The project and scopes of the caller.',
  access: { any: SCOPES },
  viewers: true,
  response: callerSchema,
})

export const signIn = defineRoute({
  method: 'post',
  path: '/api/sign-in',
  summary: "Exchanges a key for a signed cookie that lasts a week. For the console's own pages.",
  access: 'public',
  body: z.object({ key: z.string().trim().min(1) }),
  response: callerSchema,
})

export const signOut = defineRoute({
  method: 'post',
  path: '/api/sign-out',
  summary: "Removes the console's cookie.",
  access: 'public',
  status: 204,
})

export const accessRoutes = [createToken, getCaller, signIn, signOut]
