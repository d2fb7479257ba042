import { z } from 'zod'
import { readToken, signToken } from './signed-token.js'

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
  return signToken(claims, consoleSecret(secret))
}

/** What a cookie says, if the secret of the key that it names signed it. Expiry is the caller's to check. */
export function readConsoleToken(
  token: string,
  secretOf: (keyId: string) => string | undefined,
): Promise<ConsoleClaims | undefined> {
  return readToken(token, claimsSchema, ({ keyId }) => {
    const secret = secretOf(keyId)
    return secret === undefined ? undefined : consoleSecret(secret)
  })
}
