import { decode, sign, verify } from 'hono/jwt'
import { z } from 'zod'

const claimsSchema = z.object({
  /** The key that signed in. */
  keyId: z.string(),
  /** In epoch milliseconds. */
  expiresAt: z.number(),
})

export type ConsoleClaims = z.infer<typeof claimsSchema>

/** Differs from the secret of the key's viewer tokens, so that neither kind passes for the other. */
const consoleSecret = (secret: string): string => `console ${secret}`

/** The value of the console's cookie. */
export function signConsoleToken(claims: ConsoleClaims, secret: string): Promise<string> {
  return sign(claims, consoleSecret(secret), 'HS256')
}

/** What a cookie says, if the secret of the key that it names signed it. Expiry is the caller's to check. */
export async function readConsoleToken(
  token: string,
  secretOf: (keyId: string) => string | undefined,
): Promise<ConsoleClaims | undefined> {
  try {
    const claims = claimsSchema.parse(decode(token).payload)
    const secret = secretOf(claims.keyId)
    if (secret === undefined) return undefined
    await verify(token, consoleSecret(secret), 'HS256')
    return claims
  } catch {
    return undefined
  }
}
