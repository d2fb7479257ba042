import type { JetStreamManager } from 'nats'

/** A limit is a reservation. In a tight account, the event stream leaves half of the account to eight others. */
const EVENTS_SHARE = 1 / 2
const OTHER_SHARE = 1 / 16

export const UNLIMITED = -1

/** The size limits that a NATS account leaves for Tracewire's streams. */
export interface SizeLimits {
  events: number
  /** For a bucket, or for any other stream that must have a limit. */
  other: number
  /** Whether the account refuses a stream without a limit. */
  required: boolean
}

/** Fits the wanted size of the event stream into the account's limits. */
export async function fitToAccount(manager: JetStreamManager, maxBytes: number, replicas: number): Promise<SizeLimits> {
  const account = await manager.getAccountInfo()
  const tier = Object.entries(account.tiers ?? {}).find(([name]) => name === `R${replicas}`)?.[1]
  const { max_bytes_required, max_storage, storage_max_stream_bytes } = (tier ?? account).limits
  // Without tiers, each replica counts against the account.
  const storage = max_storage > 0 ? max_storage / (tier ? 1 : replicas) : Infinity
  const wanted = Math.min(maxBytes, storage_max_stream_bytes > 0 ? storage_max_stream_bytes : Infinity)
  const atMost = (share: number): number => Math.min(wanted, Math.floor(storage * share))
  if (max_bytes_required) return { events: atMost(EVENTS_SHARE), other: atMost(OTHER_SHARE), required: true }
  const events = wanted > storage ? atMost(EVENTS_SHARE) : wanted
  // With all storage reserved, no further stream could be made.
  return { events, other: 2 * (events + 1) > storage ? UNLIMITED : events, required: false }
}
