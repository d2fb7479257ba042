import { z } from 'zod'

/** The project of everything sent while no keys exist. */
export const DEFAULT_PROJECT = 'default'

/** A project's name is a NATS subject token and part of a bucket name, hence the narrow alphabet. */
export const projectSchema = z
  .string()
  .regex(/^[A-Za-z0-9_-]{1,64}$/, 'a project name is 1 to 64 letters, digits, "_" or "-"')

/** Names one session. Ids are unique only within a project. */
export interface SessionKey {
  project: string
  sessionId: string
}

/** The key as one string, for maps and caches. */
export function keyText(key: SessionKey): string {
  return `${key.project}.${key.sessionId}`
}
