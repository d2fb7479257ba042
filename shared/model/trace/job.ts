import type { SessionStatus } from '../events/event.js'
import { formatTime } from './fields.js'
import type { SessionFold } from './session-fold.js'
import type { Job, JobState } from './trace-schema.js'

const JOB_STATUS: Record<SessionStatus, Job['status']> = {
  planning: 'running',
  running: 'running',
  paused: 'waiting',
  completed: 'completed',
  error: 'failed',
  aborted: 'cancelled',
}

/** A session in the words of the job vocabulary. */
export function describeJob(fold: SessionFold): Job {
  const { lifecycle, profile, lastTime } = fold.run
  return {
    id: fold.sessionId,
    goal: profile.goal ?? '',
    status: lifecycle.pending && lifecycle.status === 'planning' ? 'pending' : JOB_STATUS[lifecycle.status],
    created_at: formatTime(fold.times.start),
    updated_at: formatTime(lastTime),
  }
}

/** How far a job has got. */
export function jobState(fold: SessionFold): JobState {
  const { spans, lifecycle } = fold.run
  const completed = [...spans.index.nodes]
    .filter(([, node]) => node.status === 'completed')
    .sort(([, a], [, b]) => ((a.endEventId ?? '') < (b.endEventId ?? '') ? -1 : 1))
  return {
    completed_node_ids: completed.map(([nodeId]) => nodeId),
    cursor_node: spans.index.lastNodeId ?? '',
    phase: lifecycle.phase,
  }
}
