import type { Hono } from 'hono'
import { Gauge } from 'prom-client'
import { ALL_ROUTES } from '../../shared/api/all-routes.js'
import { getHealth, getMetrics, getOpenApi, getReadiness } from '../../shared/api/health.js'
import { toOpenApi } from '../../shared/api/openapi.js'
import type { AppEnv } from '../../shared/http/env.js'
import { mount } from '../../shared/http/mount.js'
import { TracewireError } from '../../shared/runtime/errors.js'
import type { Dependencies } from '../../shared/runtime/function.js'
import { coalesce, LATE, within } from '../../shared/runtime/waiting.js'

const PROBE_MS = 2000
const OK = { status: 'ok' } as const

function answers(probe: Promise<unknown>): Promise<boolean> {
  return within(PROBE_MS, probe).then(
    (answer) => answer !== LATE,
    () => false,
  )
}

/** Figures that are read when asked for. Those of the stream are NaN while NATS is away. */
function createMeasure({ metrics, stream }: Dependencies): () => Promise<void> {
  const gauge = (name: string, help: string): Gauge => new Gauge({ name, help, registers: [metrics] })
  const memory = gauge('process_resident_memory_bytes', 'Resident memory of this instance')
  const lag = gauge('tracewire_consumer_lag', 'Stream messages that are not in Postgres yet')
  const bytes = gauge('tracewire_stream_bytes', 'Size of the event stream')
  const maxBytes = gauge('tracewire_stream_max_bytes', 'Size at which the event stream refuses new events')
  const measureStream = async (): Promise<void> => {
    const state = await stream.state()
    lag.set((await stream.progress(state.epoch)).lag)
    bytes.set(state.bytes)
    maxBytes.set(state.maxBytes)
  }
  return coalesce(async () => {
    memory.set(process.memoryUsage.rss())
    if (!(await answers(measureStream()))) for (const unknown of [lag, bytes, maxBytes]) unknown.set(Number.NaN)
  })
}

/** Health, readiness, metrics and the OpenAPI document. Every instance serves them. */
export function mountHealth(app: Hono<AppEnv>, deps: Dependencies): void {
  const { stream, db, draining, metrics } = deps
  const probe = coalesce(() => Promise.all([answers(stream.state()), answers(db.$client`select 1`)]))
  const measure = createMeasure(deps)
  let document: ReturnType<typeof toOpenApi> | undefined

  mount(app, getHealth, () => OK)
  mount(app, getReadiness, async () => {
    if (draining.aborted) throw new TracewireError('unavailable', 'draining', 'This instance is shutting down.')
    const [nats, postgres] = await probe()
    if (nats && postgres) return OK
    const away = [nats ? [] : 'NATS', postgres ? [] : 'Postgres'].flat().join(' and ')
    throw new TracewireError('unavailable', 'not_ready', `No answer from ${away}.`, { nats, postgres })
  })
  mount(app, getMetrics, async ({ c }) => {
    await measure()
    return c.body(await metrics.metrics(), 200, { 'Content-Type': metrics.contentType })
  })
  mount(app, getOpenApi, () => (document ??= toOpenApi(ALL_ROUTES)))
}
