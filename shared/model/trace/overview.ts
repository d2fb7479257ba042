import type { SessionStatus } from '../events/event.js'
import { formatTime } from './fields.js'
import type { SessionFold } from './session-fold.js'
import type { Overview, Progress } from './trace-schema.js'

const JOB_STATUS: Record<SessionStatus, Overview['status']> = {
  planning: 'running',
  running: 'running',
  paused: 'waiting',
  completed: 'completed',
  error: 'failed',
  aborted: 'cancelled',
}

/** A session as `GET /api/jobs/:id` gives it, which calls it a job. */
export function sessionOverview(fold: SessionFold): Overview {
  const { lifecycle, profile, lastTime } = fold.state
  return {
    id: fold.sessionId,
    goal: profile.goal ?? '',
    status: lifecycle.pending && lifecycle.status === 'planning' ? 'pending' : JOB_STATUS[lifecycle.status],
    created_at: formatTime(fold.times.start),
    updated_at: formatTime(lastTime),
  }
}

/** How far a session has got. */
export function sessionProgress(fold: SessionFold): Progress {
  const { spans, lifecycle } = fold.state
  const completed = [...spans.index.nodes]
    .filter(([, node]) => node.status === 'completed')
    .sort(([, a], [, b]) => ((a.endEventId ?? '') < (b.endEventId ?? '') ? -1 : 1))
  return {
    completed_node_ids: completed.map(([nodeId]) => nodeId),
    cursor_node: spans.index.lastNodeId ?? '',
    phase: lifecycle.phase,
  }
}
