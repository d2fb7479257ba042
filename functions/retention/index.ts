import { Hono } from 'hono'
import { Counter } from 'prom-client'
import { deleteSession as deleteSessionRoute } from '../../shared/protocol/routes/retention.js'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import { deleteSession } from '../../shared/server/history/delete-session.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { sessionNotFound } from '../../shared/server/http/error-response.js'
import { mount } from '../../shared/server/http/mount.js'
import { runPeriodically, together } from '../../shared/server/periodic-tasks.js'
import { resizeStreams } from '../../shared/stream/resize-streams.js'
import { expireSessions } from './expire-sessions.js'
import { parsePolicy } from './policy.js'
import { isCrowded, trimStream } from './trim-stream.js'

/** A stream can fill well within one retention interval, so its size is looked at more often. */
const CROWDING_CHECK_MS = 2000

/** Trims the stream, expires old sessions, and deletes one on request. Any number of instances may do so at once. */
export function createRetention(deps: Dependencies): TracewireFunction {
  const { settings, stream } = deps
  const policy = parsePolicy(settings.retentionDays)
  const counter = (name: string, help: string): Counter => new Counter({ name, help, registers: [deps.metrics] })
  const trimmed = counter('tracewire_trimmed_messages_total', 'Stored messages removed from the stream')
  const expired = counter('tracewire_expired_sessions_total', 'Sessions deleted for their age')

  const trim = async (): Promise<void> => trimmed.inc(await trimStream(stream, settings.hotWindowMs))
  const expire = (): Promise<void> => expireSessions(deps, policy, (count) => expired.inc(count))

  let trimmedAt = performance.now()
  async function trimIfDue(): Promise<void> {
    if (performance.now() - trimmedAt < settings.retentionIntervalMs && !(await isCrowded(stream))) return
    await trim()
    trimmedAt = performance.now()
  }

  const routes = new Hono<AppEnv>()
  mount(routes, deleteSessionRoute, async ({ params, session }) => {
    const key = await session(params.id)
    if (!(await deps.history.exists(key))) throw sessionNotFound(params.id)
    await deleteSession(deps, key)
  })

  const intervalMs = settings.retentionIntervalMs
  return {
    routes,
    // Apart, so that trimming goes on while Postgres is away or a long expiry runs.
    ...together(
      runPeriodically(deps, { intervalMs: Math.min(intervalMs, CROWDING_CHECK_MS) }, { trim_stream: trimIfDue }),
      runPeriodically(deps, { intervalMs }, { expire_sessions: expire }),
      // For a lower limit that had to wait for a trim, and a stream whose server was away at the start.
      runPeriodically(deps, { intervalMs }, { resize_streams: () => resizeStreams(stream.manager) }),
    ),
    async runOnce(): Promise<void> {
      await trim()
      await expire()
    },
  }
}
