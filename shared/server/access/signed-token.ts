import { decode, sign, verify } from 'hono/jwt'
import type { z } from 'zod'

const ALGORITHM = 'HS256'

export function signToken(claims: Record<string, unknown>, secret: string): Promise<string> {
  return sign(claims, secret, ALGORITHM)
}

/** What a token says, if the secret that its claims name has signed it. Expiry is the caller's to check. */
export async function readToken<Claims>(
  token: string,
  schema: z.ZodType<Claims>,
  secretOf: (claims: Claims) => string | undefined,
): Promise<Claims | undefined> {
  try {
    const claims = schema.parse(decode(token).payload)
    const secret = secretOf(claims)
    if (secret === undefined) return undefined
    await verify(token, secret, ALGORITHM)
    return claims
  } catch {
    return undefined
  }
}
