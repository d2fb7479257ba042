import { createInbox, ErrorCode, type Msg, type NatsConnection, NatsError, nanos } from 'nats'
import { EVENTS_STREAM } from '../../shared/protocol/subjects.js'
import { consumerName } from '../../shared/stream/set-up-stream.js'

const PULL_MESSAGES = 4000
const PULL_BYTES = 2 * 1024 * 1024
const WAIT_MS = 2000
/** At `max_ack_pending` NATS holds even a pull that does not wait, and the messages that it has brought would be held too. */
const NO_WAIT_MS = 100
/** A pull that a restarted server has forgotten gets no answer at all. */
const GRACE_MS = 3000
const NO_CONSUMER = 503

/**
 * Takes messages from the shared consumer: those that are waiting now, or with `wait` the next one to come.
 * The client's own `fetch` cannot ask for what is there without waiting for more.
 */
export function pull(nats: NatsConnection, epoch: number, wait: boolean, signal: AbortSignal): Promise<Msg[]> {
  // A pull smaller than a message would never get it.
  const max_bytes = Math.max(PULL_BYTES, 2 * (nats.info?.max_payload ?? 0))
  const request = wait
    ? { batch: 1, expires: nanos(WAIT_MS) }
    : { batch: PULL_MESSAGES, max_bytes, no_wait: true, expires: nanos(NO_WAIT_MS) }
  return new Promise((resolve, reject) => {
    const messages: Msg[] = []
    const finish = (error?: Error): void => {
      clearTimeout(timer)
      signal.removeEventListener('abort', stop)
      replies.unsubscribe()
      if (error && messages.length === 0) reject(error)
      else resolve(messages)
    }
    const stop = (): void => finish()
    const replies = nats.subscribe(createInbox(), {
      callback: (error, reply) => {
        // A delivery has a subject to acknowledge it on. Anything else ends the pull.
        if (error) return finish(error)
        if (!reply.reply && reply.headers?.code === NO_CONSUMER)
          return finish(NatsError.errorForCode(ErrorCode.NoResponders))
        if (!reply.reply || messages.push(reply) === request.batch) finish()
      },
    })
    const timer = setTimeout(() => finish(NatsError.errorForCode(ErrorCode.Timeout)), WAIT_MS + GRACE_MS)
    // What is on its way is taken even so, since it would otherwise wait to be delivered again.
    if (wait) signal.addEventListener('abort', stop)
    const subject = `$JS.API.CONSUMER.MSG.NEXT.${EVENTS_STREAM}.${consumerName(epoch)}`
    nats.publish(subject, JSON.stringify(request), { reply: replies.getSubject() })
  })
}

const ANSWERS = { stored: Buffer.from('+ACK'), working: Buffer.from('+WPI'), returned: Buffer.from('-NAK') }

/** Tells the consumer about pulled messages. With the connection closed, they are delivered again by themselves. */
export function answer(nats: NatsConnection, messages: readonly Msg[], outcome: keyof typeof ANSWERS): void {
  if (!nats.isClosed()) for (const message of messages) message.respond(ANSWERS[outcome])
}
