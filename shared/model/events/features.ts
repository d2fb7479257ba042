/** On the answer to `POST /api/events`: the optional parts of the message format that the server reads. */
export const FEATURES_HEADER = 'tracewire-features'
export const SHARED_MESSAGES = 'shared-messages'

/** `true` on `POST /api/events` makes the sessions that it creates imports, which set off no rule and no webhook. */
export const IMPORT_HEADER = 'tracewire-import'

/** Whether a list of features, separated by commas, has shared messages. */
export function readsSharedMessages(features: unknown): boolean {
  return typeof features === 'string' && features.split(/\s*,\s*/).includes(SHARED_MESSAGES)
}
