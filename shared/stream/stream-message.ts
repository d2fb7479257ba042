import type { Msg, MsgHdrs, StoredMsg } from 'nats'
import { PAYLOAD_HEADER } from './payloads.js'

/** One message of the event stream, however it was read. Each way gives the same fields, so the same events. */
export interface StreamMessage {
  subject: string
  epoch: number
  sequence: number
  /** When JetStream took it, in epoch milliseconds. */
  time: number
  body: Uint8Array
  /** The object that holds the body in its place. */
  payloadName?: string
}

const payloadName = (headers: MsgHdrs | undefined): string | undefined => headers?.get(PAYLOAD_HEADER) || undefined

/** A delivery to the consumer. Its sequence and its time, in nanoseconds, are tokens of its reply subject. */
export function fromDelivery(epoch: number, { subject, reply = '', data: body, headers }: Msg): StreamMessage {
  const tokens = reply.split('.')
  // The longer form has a domain and an account in front.
  const [sequence, , stamp = ''] = tokens.slice(tokens.length === 9 ? 5 : 7)
  const time = Number(stamp.slice(0, -6))
  return { subject, epoch, sequence: Number(sequence), time, body, payloadName: payloadName(headers) }
}

/** A republished message or a direct read. The server's headers come after any that the producer set. */
export function fromHeaders(epoch: number, { headers, data: body }: Msg): StreamMessage {
  return {
    subject: headers?.last('Nats-Subject') ?? '',
    epoch,
    sequence: Number(headers?.last('Nats-Sequence')),
    time: Date.parse(headers?.last('Nats-Time-Stamp') ?? ''),
    body,
    payloadName: payloadName(headers),
  }
}

/** The sequence of the message before this one: on its subject if republished, in its batch if read directly. */
export function previousSequence(message: Msg): number {
  return Number(message.headers?.last('Nats-Last-Sequence'))
}

/** An answer from the stream's leader. */
export function fromStored(epoch: number, { subject, seq, timestamp, data, header }: StoredMsg): StreamMessage {
  return { subject, epoch, sequence: seq, time: Date.parse(timestamp), body: data, payloadName: payloadName(header) }
}
