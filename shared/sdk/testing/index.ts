import { keepWorkersOffline } from '../create-core.js'

export type { CallCounts } from '../../model/replay/answer.js'
export { type RecordingOptions, type RecordingReplay, replayRecording } from './replay-recording.js'

// A test imports its agent, and must not become a worker for the server that the agent's tracer names.
keepWorkersOffline()
