import type { SessionKey } from '../../shared/model/events/session-key.js'
import { TracewireError } from '../../shared/runtime/errors.js'

export type FindSession = (id: string) => Promise<SessionKey>

/** The session's key, or undefined if it is hidden from the caller. */
export function ifVisible(session: FindSession, id: string): Promise<SessionKey | undefined> {
  return session(id).catch((error: unknown) => {
    if (error instanceof TracewireError && error.kind === 'not_found') return undefined
    throw error
  })
}
