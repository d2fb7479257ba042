import { Counter, Gauge, type Registry } from 'prom-client'
import { endOfMessage } from '../../model/events/event-id.js'
import { keyText, type SessionKey } from '../../model/events/session-key.js'
import type { Session } from '../../model/trace/session.js'
import { updatesSubject } from '../../protocol/subjects.js'
import { Channel, type ChannelSources } from './channel.js'
import { Follower, type FollowOptions, type LiveItem } from './follower.js'

/** Channels looked at in one recheck. With more than this they take turns, which bounds the load on NATS. */
const RECHECKS_A_ROUND = 200
/** A longer announcement goes without the whole session. */
const ANNOUNCEMENT_LENGTH = 64 * 1024

/** Sessions as they happen, heard from the stream without waiting for Postgres. */
export class Live {
  readonly #channels = new Map<string, Channel>()
  readonly #sources: ChannelSources
  #timer: NodeJS.Timeout | undefined

  constructor(
    sources: Omit<ChannelSources, 'onGap'>,
    private readonly recheckMs: number,
    metrics: Registry,
  ) {
    const registers = [metrics]
    const gaps = new Counter({
      name: 'tracewire_live_gaps_total',
      help: 'Gaps in the live feed, filled from history',
      registers,
    })
    this.#sources = { ...sources, onGap: () => gaps.inc() }
    const channels = this.#channels
    new Gauge({
      name: 'tracewire_watched_sessions',
      help: 'Sessions with a live subscription on this instance',
      registers,
      collect(): void {
        this.set(channels.size)
      },
    })
    new Gauge({
      name: 'tracewire_viewers',
      help: 'Viewers following a session on this instance',
      registers,
      collect(): void {
        this.set([...channels.values()].reduce((sum, { followers }) => sum + followers.size, 0))
      },
    })
    sources.stream.onReconnect(() => {
      for (const channel of channels.values()) channel.recheck()
    })
  }

  /**
   * A session's events after `after`, then its live ones: each once and in order, through any outage, until the
   * signal aborts. The session need not exist yet. Nothing piles up for a caller that is slow.
   *
   * @example
   * for await (const item of live.follow(key, { signal })) if (item instanceof Delivery) show(item.events)
   */
  async *follow(key: SessionKey, options: FollowOptions): AsyncGenerator<LiveItem> {
    const { signal } = options
    const follower = new Follower(this.#sources.history, key, options)
    // A new channel folds the whole session, which a viewer who resumes near the end should not wait behind.
    if (!this.#channels.has(keyText(key))) yield* follower.catchUp()
    if (signal.aborted) return
    const leave = this.#join(key, follower)
    // A caller that has stopped reading never reaches the `finally`.
    signal.addEventListener('abort', leave, { once: true })
    try {
      yield* follower.items()
    } finally {
      leave()
    }
  }

  /** Tells the viewers of a project's list, on every instance, that a session has changed. */
  announce(project: string, session: Session): void {
    const { id: sessionId, status, currentPhase, resources, userId } = session
    const update = { type: 'session_update', sessionId, data: { status, currentPhase, resources } }
    const whole = JSON.stringify({ ...update, userId, session })
    const json = whole.length <= ANNOUNCEMENT_LENGTH ? whole : JSON.stringify({ ...update, userId })
    const { nats } = this.#sources.stream
    if (json.length <= ANNOUNCEMENT_LENGTH && !nats.isClosed()) nats.publish(updatesSubject(project), json)
  }

  #join(key: SessionKey, follower: Follower): () => void {
    const channel = this.#channels.get(keyText(key)) ?? new Channel(this.#sources, key)
    this.#channels.set(keyText(key), channel)
    this.#timer ??= setInterval(() => void this.#recheck(), this.recheckMs).unref()
    channel.add(follower)
    return () => {
      if (!channel.followers.delete(follower) || channel.followers.size > 0) return
      channel.close()
      this.#channels.delete(keyText(key))
      if (this.#channels.size > 0) return
      clearInterval(this.#timer)
      this.#timer = undefined
    }
  }

  /** A lost last message shows no gap, so channels that are behind the stream's end look for one. */
  async #recheck(): Promise<void> {
    const state = await this.#sources.stream.state().catch(() => undefined)
    if (!state) return
    const end = endOfMessage(state.epoch, state.lastSequence)
    const behind = [...this.#channels.values()].filter(({ through }) => through < end)
    behind.sort((a, b) => (a.through < b.through ? -1 : 1))
    for (const channel of behind.slice(0, RECHECKS_A_ROUND)) channel.recheck()
  }
}
