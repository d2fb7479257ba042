/** What a transport does for a long-lived connection. */
export interface Transport {
  /** Since when, by `performance.now()`, the client has left something unread. */
  unreadSince(): number | undefined
  /** Sends a heartbeat. */
  beat(): void
  /** Closes it. A stalled client would never read a goodbye, so its socket is to be destroyed. */
  close(stalled: boolean): void
}
