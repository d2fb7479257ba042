import type { Recording } from '../../model/snapshot/recording.js'
import type { Snapshot } from '../../model/snapshot/snapshot.js'

/** The kind of job that carries a run on after a decision. */
export const RESUME_JOB = 'resume'

/** All that a worker needs to bring a run back to where it waited. */
export interface ResumeJob {
  version: 1
  /** The node that the snapshot was taken before. */
  nodeId: string
  snapshot: Snapshot
  recording: Recording
  /** The last event that the recording covers. */
  lastEventId: string
  /** The run's budget, as its process reported it. */
  budget?: unknown
  /** Set if the run is only to be ended: it was stopped, or not allowed to go on, while it had no process. */
  stopReason?: string
}
