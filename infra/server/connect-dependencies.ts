import { setMaxListeners } from 'node:events'
import type { NatsConnection } from 'nats'
import { destination, type Logger, pino, stdTimeFunctions } from 'pino'
import { Registry } from 'prom-client'
import { SessionFold } from '../../shared/model/trace/session-fold.js'
import { reasonOf, TracewireError } from '../../shared/runtime/errors.js'
import type { ServerSettings } from '../../shared/runtime/settings.js'
import { pause, within } from '../../shared/runtime/waiting.js'
import type { Dependencies } from '../../shared/server/function.js'
import { History } from '../../shared/server/history/history.js'
import { SessionFolds } from '../../shared/server/history/session-folds.js'
import { Live } from '../../shared/server/live/live.js'
import { loadPrices } from '../../shared/server/load-prices.js'
import { connectDatabase } from '../../shared/server/store/connect.js'
import { isTransient } from '../../shared/stream/api-errors.js'
import { checkServer } from '../../shared/stream/check-server.js'
import { connectNats, describeServers } from '../../shared/stream/connect.js'
import { EventStream } from '../../shared/stream/event-stream.js'
import { resizeStreams } from '../../shared/stream/resize-streams.js'
import { migrateDatabase } from './migrate.js'

/** A cluster that is starting needs a moment to elect its leaders. */
const SET_UP_MS = 30_000
const GOODBYE_MS = 1000

/** JSON lines on standard error, which leaves standard output to a command's own result. */
function createLog(level: ServerSettings['logLevel']): Logger {
  const formatters = { level: (label: string) => ({ level: label }) }
  // Whole errors are never logged: a failed query carries its parameters, which are users' data.
  const serializers = { err: reasonOf, error: reasonOf }
  return pino(
    { level, formatters, serializers, timestamp: stdTimeFunctions.isoTime },
    destination({ fd: 2, sync: true }),
  )
}

async function reachNats({
  natsUrl: url,
  natsCreds: credsFile,
  natsCa: caFile,
}: ServerSettings): Promise<NatsConnection> {
  return connectNats({ url, credsFile, caFile }, { name: 'tracewire' }).catch((error: unknown) => {
    const message = `Cannot connect to NATS at ${describeServers(url)} (NATS_URL): ${reasonOf(error)}`
    throw new TracewireError('unavailable', 'stream_unavailable', message)
  })
}

async function openStream(nats: NatsConnection, settings: ServerSettings, log: Logger): Promise<EventStream> {
  await checkServer(nats)
  const stream = new EventStream(nats, await nats.jetstreamManager({ checkAPI: false }), settings)
  for (const deadline = Date.now() + SET_UP_MS; ; await pause(250)) {
    try {
      const { maxBytes } = await stream.state()
      if (maxBytes < settings.streamMaxBytes)
        log.warn({ maxBytes }, 'the NATS account allows less than TRACEWIRE_STREAM_MAX_BYTES')
      await resizeStreams(stream.manager).catch((error: unknown) =>
        log.warn({ error }, 'retention will resize the streams later'),
      )
      return stream
    } catch (error) {
      if (isTransient(error) && Date.now() < deadline) continue
      const settingNames = 'TRACEWIRE_STREAM_MAX_BYTES and TRACEWIRE_STREAM_REPLICAS'
      throw new Error(
        `Cannot set up the event stream: ${reasonOf(error)}. Check ${settingNames} against the NATS server.`,
      )
    }
  }
}

/** Connects to NATS and Postgres, prepares both, and builds what the functions use. */
export async function connectDependencies(
  settings: ServerSettings,
  draining: AbortSignal,
): Promise<{ deps: Dependencies; close(): Promise<void> }> {
  setMaxListeners(0, draining)
  const prices = await loadPrices(settings.priceFile)
  const db = connectDatabase(settings.databaseUrl, settings.databasePoolSize)
  const nats = await reachNats(settings)
  const close = async (): Promise<void> => {
    // The last acknowledgements may still be in the client's buffer.
    await within(GOODBYE_MS, nats.flush()).catch(() => {})
    await Promise.all([nats.close(), db.$client.end({ timeout: GOODBYE_MS / 1000 })])
  }
  try {
    const log = createLog(settings.logLevel)
    const stream = await openStream(nats, settings, log)
    await migrateDatabase(settings.databaseUrl)
    const metrics = new Registry()
    const history = new History(db, stream)
    const createFold = (id: string): SessionFold => new SessionFold(id, prices, { staleAfterMs: settings.staleAfterMs })
    const folds = new SessionFolds(history, createFold)
    const live = new Live({ stream, history, createFold }, settings.recheckMs, metrics)
    return { deps: { settings, log, db, nats, stream, history, folds, live, prices, metrics, draining }, close }
  } catch (error) {
    await close()
    throw error
  }
}
