import type { JetStreamManager, SeqMsgRequest } from 'nats'
import { MESSAGE_NOT_FOUND, unlessMissing } from '../../shared/stream/api-errors.js'

/** The sequence of a stream's first message from a time on, or undefined if all are older. */
export async function sequenceAt(manager: JetStreamManager, stream: string, time: number): Promise<number | undefined> {
  // The server takes a time here, though the client's types do not know it.
  const request = { start_time: new Date(Math.max(time, 1)).toISOString() } as unknown as SeqMsgRequest
  return (await unlessMissing(manager.streams.getMessage(stream, request), MESSAGE_NOT_FOUND))?.seq
}
