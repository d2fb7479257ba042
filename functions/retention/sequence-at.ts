import type { JetStreamManager, StreamInfo } from 'nats'
import { readFromLeader } from '../../shared/stream/read-subject.js'

/**
 * The sequence that follows the last message seen to be older than a time, so all before it are older too.
 * NATS's own lookup by time answers "not found" when it lands on a deleted message, just as when all are older.
 * In this binary search, "not found" can only lower the result.
 */
export async function sequenceAt(
  manager: JetStreamManager,
  { config, state }: StreamInfo,
  time: number,
): Promise<number> {
  let low = state.first_seq
  if (state.messages === 0 || Date.parse(state.first_ts) >= time) return low
  for (let high = state.last_seq + 1; low < high; ) {
    const seq = Math.floor((low + high) / 2)
    const next = await readFromLeader(manager, { stream: config.name, epoch: 0 }, { seq, next_by_subj: '>' })
    if (next && next.time < time) low = next.sequence + 1
    else high = seq
  }
  return low
}
