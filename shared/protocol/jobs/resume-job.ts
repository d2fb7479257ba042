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
}
