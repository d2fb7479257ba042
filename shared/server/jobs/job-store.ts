import { DiscardPolicy, type JetStreamManager, type NatsConnection, nanos, StorageType, type StoredMsg } from 'nats'
import type { Message } from '../../model/events/message.js'
import type { JobState, WORK_VERSION } from '../../protocol/jobs/job.js'
import { decodeToken, encodeToken } from '../../protocol/subjects.js'
import type { Settings } from '../../runtime/settings.js'
import { isLostRace, STREAM_NOT_FOUND, unlessMissing } from '../../stream/api-errors.js'
import { readLast } from '../../stream/read-last.js'
import { findOrAddStream } from '../../stream/set-up-stream.js'
import { JOBS_STREAM } from '../../stream/stream-names.js'

/** Outside `tracewire.work`, so that an agent's permissions never reach a job's record. */
const PREFIX = 'tracewire.jobs'
const PART_BYTES = 512 * 1024
const KEEP_MS = 48 * 3_600_000

export interface JobKey {
  project: string
  id: string
}

/** One dispatcher's copy of a job's payload. Dispatchers that race each write their own, and the record names the winner. */
export interface JobPayload extends JobKey {
  /** The id of this copy. The name is part of the stored record. */
  parcel: string
}

/** Messages to publish when a job ends, by outcome. */
export type Endings = Partial<Record<'completed' | 'failed' | 'cancelled', Message[]>>

export interface JobRecord extends JobPayload {
  version: typeof WORK_VERSION
  kind: string
  app?: string
  sessionId: string
  parts: number
  /** 1 once it has been started. A job is started at most once. */
  attempt: number
  /** How long it stays queued while no worker listens. */
  waitMs: number
  /** The jobs that must end before this one starts. */
  after?: string[]
  state: JobState
  lease?: string
  /** The reason, once a cancel was asked for. */
  cancel?: string
}

/** A record as read, with what is needed to change it only if nobody else has. */
export interface StoredJob {
  record: JobRecord
  revision: number
  writtenAt: number
}

const jobSubject = ({ project, id }: JobKey): string => `${PREFIX}.${project}.${encodeToken(id)}`
const payloadSubject = (payload: JobPayload, item: string | number): string =>
  `${jobSubject(payload)}.${payload.parcel}.${item}`

/** Jobs in JetStream: a record that changes only by compare-and-set, and a payload that lives until the job is closed. */
export class JobStore {
  constructor(
    private readonly nats: NatsConnection,
    private readonly settings: Pick<Settings, 'streamReplicas'>,
  ) {}

  async get(key: JobKey): Promise<StoredJob | undefined> {
    const message = await this.#last(`${jobSubject(key)}.record`)
    return message && { record: message.json(), revision: message.seq, writtenAt: message.time.getTime() }
  }

  /** Writes a record if it still has that revision; 0 means that it must be new. */
  async put(record: JobRecord, revision: number): Promise<boolean> {
    try {
      const expect = { lastSubjectSequence: revision }
      await this.nats.jetstream().publish(`${jobSubject(record)}.record`, JSON.stringify(record), { expect })
      return true
    } catch (error) {
      if (isLostRace(error)) return false
      throw error
    }
  }

  /** Stores a payload and says how many parts it took. The label goes first, so that a half-written payload is found. */
  async putPayload(payload: JobPayload, content: unknown, endings: Endings): Promise<number> {
    await this.#ensureStream()
    const stream = this.nats.jetstream()
    await stream.publish(payloadSubject(payload, 'label'), JSON.stringify(endings))
    const body = Buffer.from(JSON.stringify(content) ?? 'null')
    // Half of what NATS allows leaves room for base64 on the way to the worker.
    const size = Math.min(PART_BYTES, Math.floor((this.nats.info?.max_payload ?? PART_BYTES) / 2))
    const parts = Math.ceil(body.length / size)
    for (let part = 0; part < parts; part++) {
      await stream.publish(payloadSubject(payload, part), body.subarray(part * size, (part + 1) * size))
    }
    return parts
  }

  /** One part of a payload, in base64. */
  async part(payload: JobPayload, part: number): Promise<string | undefined> {
    const message = await this.#last(payloadSubject(payload, part))
    return message && Buffer.from(message.data).toString('base64')
  }

  async label(payload: JobPayload): Promise<{ endings: Endings; writtenAt: number } | undefined> {
    const message = await this.#last(payloadSubject(payload, 'label'))
    return message && { endings: message.json(), writtenAt: message.time.getTime() }
  }

  async dropPayload(payload: JobPayload): Promise<void> {
    await (await this.#manager()).streams.purge(JOBS_STREAM, { filter: payloadSubject(payload, '*') })
  }

  /** The payloads of every job that is not closed yet. */
  async payloads(): Promise<JobPayload[]> {
    const request = (await this.#manager()).streams.info(JOBS_STREAM, { subjects_filter: `${PREFIX}.*.*.*.label` })
    const info = await unlessMissing(request, STREAM_NOT_FOUND)
    return Object.keys(info?.state.subjects ?? {}).flatMap((subject) => {
      const [project, token, parcel] = subject.slice(PREFIX.length + 1).split('.')
      const id = token && decodeToken(token)
      return project && id && parcel ? [{ project, id, parcel }] : []
    })
  }

  #manager(): Promise<JetStreamManager> {
    return this.nats.jetstreamManager({ checkAPI: false })
  }

  async #last(subject: string): Promise<StoredMsg | undefined> {
    return readLast(await this.#manager(), JOBS_STREAM, subject)
  }

  async #ensureStream(): Promise<void> {
    await findOrAddStream(await this.#manager(), {
      name: JOBS_STREAM,
      subjects: [`${PREFIX}.>`],
      storage: StorageType.File,
      num_replicas: this.settings.streamReplicas,
      max_msgs_per_subject: 1,
      max_age: nanos(KEEP_MS),
      discard: DiscardPolicy.New,
    })
  }
}
