import type { Hono } from 'hono'
import { Gauge } from 'prom-client'
import { ALL_ROUTES } from '../../shared/protocol/routes/all-routes.js'
import { getHealth, getMetrics, getOpenApi, getReadiness } from '../../shared/protocol/routes/health.js'
import { toOpenApi } from '../../shared/protocol/routes/openapi.js'
import { TracewireError } from '../../shared/runtime/errors.js'
import { coalesce, LATE, within } from '../../shared/runtime/waiting.js'
import type { Dependencies } from '../../shared/server/function.js'
import { basePathOf } from '../../shared/server/http/base-path.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { mount } from '../../shared/server/http/mount.js'
import { measureDeriving, measureStoring } from './measure-lag.js'

const PROBE_MS = 2000
const OK = { status: 'ok' } as const

/** Undefined if the probe fails or is late. */
function answerOf<Answer>(probe: Promise<Answer>): Promise<Answer | undefined> {
  return within(PROBE_MS, probe).then(
    (answer) => (answer === LATE ? undefined : answer),
    () => undefined,
  )
}

/** Figures that are read when asked for. Each is NaN while the server that knows it is away. */
function createMeasure(deps: Dependencies): () => Promise<void> {
  const gauge = (name: string, help: string): Gauge => new Gauge({ name, help, registers: [deps.metrics] })
  const memory = gauge('process_resident_memory_bytes', 'Resident memory of this instance')
  const lag = gauge('tracewire_consumer_lag', 'Stream messages that are not in Postgres yet')
  const age = gauge(
    'tracewire_oldest_unstored_event_age_seconds',
    'Age of the oldest event that is not in Postgres yet',
  )
  const bytes = gauge('tracewire_stream_bytes', 'Size of the event stream')
  const maxBytes = gauge('tracewire_stream_max_bytes', 'Size at which the event stream refuses new events')
  const behind = gauge('tracewire_derived_lag_sessions', 'Sessions whose derived rows are behind their stored events')
  const behindBy = gauge('tracewire_derived_lag_seconds', 'Age of the oldest stored event that is not derived yet')
  // Shared beyond the time limit too, so that scrapes do not pile up queries on a slow database.
  const readDeriving = coalesce(() => measureDeriving(deps))
  return coalesce(async () => {
    const [state, storing, deriving] = await Promise.all([
      answerOf(deps.stream.state()),
      answerOf(measureStoring(deps)),
      answerOf(readDeriving()),
    ])
    memory.set(process.memoryUsage.rss())
    lag.set(storing?.unstoredMessages ?? Number.NaN)
    age.set(storing?.oldestUnstoredSeconds ?? Number.NaN)
    bytes.set(state?.bytes ?? Number.NaN)
    maxBytes.set(state?.maxBytes ?? Number.NaN)
    behind.set(deriving?.sessions ?? Number.NaN)
    behindBy.set(deriving?.seconds ?? Number.NaN)
  })
}

/** Health, readiness, metrics and the OpenAPI document. Every instance serves them. */
export function mountHealth(app: Hono<AppEnv>, deps: Dependencies): void {
  const { stream, db, draining, metrics } = deps
  const probe = coalesce(() =>
    Promise.all([answerOf(stream.state()), answerOf(db.$client`select 1`), answerOf(measureStoring(deps))]),
  )
  const measure = createMeasure(deps)
  let document: ReturnType<typeof toOpenApi> | undefined

  mount(app, getHealth, () => OK)
  mount(app, getReadiness, async () => {
    if (draining.aborted) throw new TracewireError('unavailable', 'draining', 'This instance is shutting down.')
    const [state, row, storing] = await probe()
    const [nats, postgres] = [state !== undefined, row !== undefined]
    // A stall is no 503: a load balancer would take away the ingest that keeps the events safe meanwhile.
    if (nats && postgres) return { ...OK, storing }
    const away = [nats ? [] : 'NATS', postgres ? [] : 'Postgres'].flat().join(' and ')
    throw new TracewireError('unavailable', 'not_ready', `No answer from ${away}.`, { nats, postgres, storing })
  })
  mount(app, getMetrics, async ({ c }) => {
    await measure()
    return c.body(await metrics.metrics(), 200, { 'Content-Type': metrics.contentType })
  })
  mount(app, getOpenApi, ({ c }) => {
    document ??= toOpenApi(ALL_ROUTES)
    return { ...document, servers: [{ url: basePathOf(c) || '/' }] }
  })
}
