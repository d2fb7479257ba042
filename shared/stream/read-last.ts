import type { JetStreamManager, StoredMsg } from 'nats'
import { MESSAGE_NOT_FOUND, STREAM_NOT_FOUND, unlessMissing } from './api-errors.js'

/** A subject's last message, if it and its stream exist. The leader answers, since a replica may be behind. */
export function readLast(manager: JetStreamManager, stream: string, subject: string): Promise<StoredMsg | undefined> {
  const request = manager.streams.getMessage(stream, { last_by_subj: subject })
  return unlessMissing(unlessMissing(request, MESSAGE_NOT_FOUND), STREAM_NOT_FOUND)
}
