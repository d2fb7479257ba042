import { Hono } from 'hono'
import { Counter } from 'prom-client'
import { deleteSession as deleteSessionRoute } from '../../shared/api/retention.js'
import { deleteSession } from '../../shared/history/delete-session.js'
import type { AppEnv } from '../../shared/http/env.js'
import { sessionNotFound } from '../../shared/http/error-response.js'
import { mount } from '../../shared/http/mount.js'
import type { Dependencies, TracewireFunction } from '../../shared/runtime/function.js'
import { failureReporter } from '../../shared/runtime/task-failures.js'
import { pause, within } from '../../shared/runtime/waiting.js'
import { resizeStreams } from '../../shared/stream/resize-streams.js'
import { expireSessions } from './expire-sessions.js'
import { parsePolicy } from './policy.js'
import { isCrowded, trimStream } from './trim-stream.js'

/** A stream can fill well within one retention interval, so its size is looked at more often. */
const CROWDING_CHECK_MS = 2000
/** A pass can be cut short at any point, so shutdown need not wait for one that hangs. */
const STOP_WAIT_MS = 2000

/** Trims the stream, expires old sessions, and deletes one on request. Any number of instances may do so at once. */
export function createRetention(deps: Dependencies): TracewireFunction {
  const { settings, stream, draining } = deps
  const policy = parsePolicy(settings.retentionDays)
  const counter = (name: string, help: string): Counter => new Counter({ name, help, registers: [deps.metrics] })
  const trimmed = counter('tracewire_trimmed_messages_total', 'Stored messages removed from the stream')
  const expired = counter('tracewire_expired_sessions_total', 'Sessions deleted for their age')

  const trim = async (): Promise<void> => trimmed.inc(await trimStream(stream, settings.hotWindowMs))
  const expire = (): Promise<void> => expireSessions(deps, policy, () => expired.inc())

  let trimmedAt = performance.now()
  async function trimIfDue(): Promise<void> {
    if (performance.now() - trimmedAt < settings.retentionIntervalMs && !(await isCrowded(stream))) return
    await trim()
    trimmedAt = performance.now()
  }

  async function repeat(task: string, intervalMs: number, work: () => Promise<void>): Promise<void> {
    const report = failureReporter(deps, task)
    for (;;) {
      await pause(intervalMs, draining)
      if (draining.aborted) return
      await work().catch(report)
    }
  }

  const routes = new Hono<AppEnv>()
  mount(routes, deleteSessionRoute, async ({ params, session }) => {
    const key = await session(params.id)
    if (!(await deps.history.exists(key))) throw sessionNotFound(params.id)
    await deleteSession(deps, key)
  })

  let loops: Promise<void>[] = []
  return {
    routes,
    start(): void {
      // Apart, so that trimming goes on while Postgres is away or a long expiry runs.
      loops = [
        repeat('trim_stream', Math.min(settings.retentionIntervalMs, CROWDING_CHECK_MS), trimIfDue),
        repeat('expire_sessions', settings.retentionIntervalMs, expire),
        // For a lower limit that had to wait for a trim, and a stream whose server was away at the start.
        repeat('resize_streams', settings.retentionIntervalMs, () => resizeStreams(stream.manager)),
      ]
    },
    async stop(): Promise<void> {
      await within(STOP_WAIT_MS, Promise.all(loops))
    },
    async runOnce(): Promise<void> {
      await trim()
      await expire()
    },
  }
}
