import { z } from 'zod'
import { readToken, signToken } from './signed-token.js'

const claimsSchema = z.object({
  v: z.literal(1),
  /** The key that made it. Absent while the server has no keys. */
  keyId: z.string().optional(),
  sessionId: z.string().optional(),
  userId: z.string().optional(),
  /** The names of the scores that it may give. */
  canScore: z.array(z.string()).optional(),
  /** In epoch milliseconds; the standard claim has whole seconds only. */
  expiresAt: z.number(),
})

export type ViewerClaims = z.infer<typeof claimsSchema>

export function signViewerToken(claims: Omit<ViewerClaims, 'v'>, secret: string): Promise<string> {
  return signToken({ v: 1, ...claims }, secret)
}

/** What a token says, if the secret of the key that it names signed it. Expiry is the caller's to check. */
export function readViewerToken(
  token: string,
  secretOf: (keyId: string | undefined) => string | undefined,
): Promise<ViewerClaims | undefined> {
  return readToken(token, claimsSchema, ({ keyId }) => secretOf(keyId))
}
