import { projectSchema, type SessionKey } from '../model/events/session-key.js'

export const EVENTS_STREAM = 'TRACEWIRE_EVENTS'
export const EVENTS_PREFIX = 'tracewire.events'
export const LIVE_PREFIX = 'tracewire.live'
export const PAYLOAD_BUCKET_PREFIX = 'tracewire-payloads-'
/** An object store is a stream with this name. */
export const BUCKET_STREAM_PREFIX = `OBJ_${PAYLOAD_BUCKET_PREFIX}`

/** Any text as one subject token: each UTF-8 byte outside `A-Za-z0-9_-` is written `%XX`. */
export function encodeToken(text: string): string {
  return text.replace(/[^A-Za-z0-9_-]+/g, (run) => Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&'))
}

/** The text behind a token, or undefined if {@link encodeToken} would not have written it so. */
export function decodeToken(token: string): string | undefined {
  try {
    const text = decodeURIComponent(token)
    return encodeToken(text) === token ? text : undefined
  } catch {
    return undefined
  }
}

/** `<project>.<task>`, the end of every subject about a session. */
export function sessionTokens(key: SessionKey): string {
  return `${key.project}.${encodeToken(key.sessionId)}`
}

/** Where a session's messages are published. */
export function eventsSubject(key: SessionKey): string {
  return `${EVENTS_PREFIX}.${sessionTokens(key)}`
}

/** What a subject under `tracewire.events` names. A part that is malformed is left out. */
export function parseEventsSubject(subject: string): Partial<SessionKey> {
  const [project, task, ...rest] = subject.slice(EVENTS_PREFIX.length + 1).split('.')
  if (!projectSchema.safeParse(project).success) return {}
  return { project, sessionId: task === undefined || rest.length > 0 ? undefined : decodeToken(task) }
}

/** The prefix of the reply subjects of a project's agents, so that permissions can keep their replies apart. */
export function inboxPrefix(project: string): string {
  return `_INBOX_${project}`
}

/** Where a session is heard live. The token after the prefix is the stream's epoch, or {@link DELETED}. */
export function liveSubject(key: SessionKey, epoch: string): string {
  return `${LIVE_PREFIX}.${epoch}.${sessionTokens(key)}`
}

export const DELETED = 'deleted'

/** Where a project's changed sessions are announced. */
export function updatesSubject(project: string): string {
  return `tracewire.updates.${project}`
}

/** All that a project's workers publish and subscribe to lies under `tracewire.work.<project>`. */
export const WORK_PREFIX = 'tracewire.work'
