import type { Message } from '../../model/events/message.js'
import type { JobOutcome, JobState } from '../../protocol/jobs/job.js'
import type { Dependencies } from '../function.js'
import type { JobRecord, JobStore, StoredJob } from './job-store.js'

/** What the server's end of the queue works with. */
export type WorkDependencies = Pick<Dependencies, 'nats' | 'stream' | 'settings'>

export function hasEnded(state: JobState): state is JobOutcome {
  return state.status !== 'queued' && state.status !== 'running'
}

/** Gives a job's ending messages ids that depend only on the job, and the reason if it failed. */
export function endingMessages(jobId: string, messages: readonly Message[], outcome: JobOutcome): Message[] {
  const reason = outcome.status === 'failed' ? { code: outcome.code, message: outcome.message } : undefined
  return messages.map((message, index) => ({
    ...message,
    id: message.id ?? `job:${jobId}:end:${index}`,
    payload: { ...message.payload, ...(reason && message.type === 'session' ? { error: reason } : reason) },
  }))
}

/** Publishes an ended job's messages and frees its payload. Any instance may repeat it after a crash halfway. */
export async function closeJob(deps: WorkDependencies, store: JobStore, record: JobRecord): Promise<void> {
  if (!hasEnded(record.state)) return
  const label = await store.label(record)
  if (!label) return
  const messages = endingMessages(record.id, label.endings[record.state.status] ?? [], record.state)
  if (messages.length > 0) await deps.stream.publish(record.project, messages)
  await store.dropPayload(record)
}

/** Ends a job, unless its record changed since it was read. So a job has one outcome, whoever races to give it. */
export async function endJob(
  deps: WorkDependencies,
  store: JobStore,
  job: StoredJob,
  outcome: JobOutcome,
): Promise<boolean> {
  const record = { ...job.record, state: outcome }
  if (!(await store.put(record, job.revision))) return false
  await closeJob(deps, store, record)
  return true
}
