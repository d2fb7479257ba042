import { type Context, Hono } from 'hono'
import { Counter } from 'prom-client'
import { parseRequests } from '../../../shared/model/otlp/parse-json.js'
import {
  PROTOBUF,
  postLangfuseTraces,
  postLogs,
  postMetrics,
  postTraces,
} from '../../../shared/protocol/routes/otlp.js'
import { reasonOf, TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv, Principal } from '../../../shared/server/http/env.js'
import { toHttpFailure } from '../../../shared/server/http/error-response.js'
import { mount } from '../../../shared/server/http/mount.js'
import { readBody } from '../../../shared/server/http/read-body.js'
import { readText } from '../../../shared/server/http/read-json.js'
import { callerName } from '../../../shared/server/rpc/rpc-server.js'
import { saveScores } from '../../../shared/server/scores/save-scores.js'
import { answerFailure, answerSuccess, encodingOf } from './answer.js'
import { decodeProtobuf, type RequestType } from './protobuf.js'
import { type SortedSpans, sortSpans } from './sort-spans.js'

async function readRequests(c: Context<AppEnv>, type: RequestType): Promise<Iterable<unknown>> {
  const encoding = encodingOf(c)
  if (encoding === 'json') return parseRequests(await readText(c))
  if (encoding === 'protobuf') return [decodeProtobuf(await readBody(c), type)]
  const message = `Send OTLP with Content-Type ${PROTOBUF} or application/json. gRPC is not supported.`
  throw new TracewireError('unsupported', 'unsupported_media_type', message)
}

/** Serves OTLP/HTTP under `/v1`, and where Langfuse's SDKs send it. */
export function mountOtlp(app: Hono<AppEnv>, deps: Dependencies): void {
  const spans = new Counter({
    name: 'tracewire_ingested_spans_total',
    help: 'Spans in the requests that POST /v1/traces accepted',
    labelNames: ['outcome'],
    registers: [deps.metrics],
  })

  const otlp = new Hono<AppEnv>().onError((error, c) => {
    const failure = toHttpFailure(error)
    // An exporter throws its spans away after a 408 or a 500, and sends them again after a 503.
    if (failure.status !== 408 && failure.status !== 500) return answerFailure(c, failure)
    if (failure.status === 500) deps.log.error({ reason: reasonOf(error) }, 'an OTLP request failed')
    return answerFailure(c, { ...failure, status: 503, headers: { ...failure.headers, 'Retry-After': '1' } })
  })

  /** Scores need Postgres. They come second, so that its absence keeps no span from the stream; the sender then retries both. */
  async function accept({ traces, scores }: SortedSpans, principal: Principal): Promise<void> {
    if (traces.size > 0) await deps.stream.publishTexts(principal.project, traces)
    const author = callerName(principal)
    await saveScores(
      deps.db,
      principal.project,
      scores.map((score) => ({ ...score, author })),
    )
  }

  for (const route of [postTraces, postLangfuseTraces]) {
    mount(otlp, route, async ({ c, principal }) => {
      const sorted = sortSpans(await readRequests(c, 'Request'), deps.settings)
      await accept(sorted, principal)
      spans.inc({ outcome: 'accepted' }, sorted.accepted)
      spans.inc({ outcome: 'rejected' }, sorted.rejected)
      return answerSuccess(c, sorted)
    })
  }
  mount(otlp, postLogs, async ({ c, principal }) => {
    const sorted = sortSpans(await readRequests(c, 'LogsRequest'), deps.settings, 'record')
    await accept(sorted, principal)
    return answerSuccess(c, sorted, 'LogsResponse')
  })
  // Exporters print a warning for a partial success, so what is dropped by design is not counted as rejected.
  mount(otlp, postMetrics, async ({ c }) => {
    await readBody(c)
    return answerSuccess(c, { rejected: 0, reasons: [] })
  })
  app.route('/', otlp)
}
