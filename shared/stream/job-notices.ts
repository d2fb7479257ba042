import { randomUUID } from 'node:crypto'
import { ErrorCode, type Msg, type NatsConnection, NatsError } from 'nats'
import { type Notice, noticeSchema, type Topic } from '../protocol/jobs/job.js'
import { encodeToken, WORK_PREFIX } from '../protocol/subjects.js'

const ROLL_CALL_TIMEOUT_MS = 2000

/** Whom a job is for. Without an app, any worker of that kind in the project will do. */
export interface Audience {
  project: string
  kind: string
  app?: string
}

function offerSubject({ project, kind, app }: Audience): string {
  const subject = `${WORK_PREFIX}.${project}.offer.${encodeToken(kind)}`
  return app === undefined ? subject : `${subject}.${encodeToken(app)}`
}

const cancelSubject = (project: string): string => `${WORK_PREFIX}.${project}.cancel`
const rollCallPrefix = (project: string): string => `${WORK_PREFIX}.${project}.here.`

/** Tells one worker that a job waits, or every worker that one is cancelled. */
export function notify(nats: NatsConnection, audience: Audience, notice: Notice): void {
  const subject = notice.type === 'offer' ? offerSubject(audience) : cancelSubject(audience.project)
  nats.publish(subject, JSON.stringify(notice))
}

/** Whether a worker is listening now. A subscription ends with its connection, so a dead worker never counts. */
export async function rollCall(nats: NatsConnection, audience: Audience): Promise<boolean> {
  const reply = rollCallPrefix(audience.project) + randomUUID()
  try {
    await nats.request(offerSubject(audience), undefined, { reply, noMux: true, timeout: ROLL_CALL_TIMEOUT_MS })
    return true
  } catch (error) {
    if (error instanceof NatsError && error.code === ErrorCode.NoResponders) return false
    if (!(error instanceof NatsError && error.code === ErrorCode.Timeout)) throw error
    // Someone is subscribed but busy, unless it is NATS itself that is silent.
    await nats.rtt()
    return true
  }
}

function readNotice(message: Msg): Notice | undefined {
  try {
    return noticeSchema.parse(message.json())
  } catch {
    return undefined
  }
}

/** Stands as one worker of a topic until the returned function is called. */
export function listenForWork(
  nats: NatsConnection,
  project: string,
  topic: Topic,
  onNotice: (notice: Notice) => void,
): () => void {
  const callback = (error: NatsError | null, message: Msg): void => {
    if (error) return
    if (message.reply?.startsWith(rollCallPrefix(project))) message.respond()
    const notice = readNotice(message)
    if (notice) onNotice(notice)
  }
  const subscriptions = [
    nats.subscribe(offerSubject({ project, ...topic }), { queue: 'workers', callback }),
    nats.subscribe(offerSubject({ project, kind: topic.kind }), { queue: 'workers', callback }),
    nats.subscribe(cancelSubject(project), { callback }),
  ]
  return () => {
    for (const subscription of subscriptions) subscription.unsubscribe()
  }
}
