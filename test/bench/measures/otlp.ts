import { freePort, tempFolder, until } from '../../support/index.js'
import { interleave, median, requireAll, row, seconds } from '../figures.js'
import { committed, postJson, settle, withProcesses } from '../processes.js'
import { prose } from '../workers/workload.mjs'

const SPANS = 5000
const SPANS_A_REQUEST = 50

const hex = (n, width) => n.toString(16).padStart(width, '0')
const attribute = ([key, value]) => ({
  key,
  value: typeof value === 'number' ? { intValue: value } : { stringValue: value },
})
const said = (role, content) => JSON.stringify([{ role, parts: [{ type: 'text', content }] }])

/** A model call or a tool call with 1 KB of attributes, under its trace's first span. */
function span(traceId, n, first) {
  const attributes =
    n % 2 === 0
      ? {
          'gen_ai.operation.name': 'chat',
          'gen_ai.request.model': 'gpt-4o',
          'gen_ai.usage.input_tokens': 900,
          'gen_ai.usage.output_tokens': 60,
          'gen_ai.input.messages': said('user', prose(n, 550)),
          'gen_ai.output.messages': said('assistant', prose(n + SPANS, 200)),
        }
      : {
          'gen_ai.operation.name': 'execute_tool',
          'gen_ai.tool.name': 'search',
          'gen_ai.tool.call.arguments': JSON.stringify({ query: prose(n, 300) }),
          'gen_ai.tool.call.result': prose(n + SPANS, 600),
        }
  const start = BigInt(Date.now() + n) * 1_000_000n
  return {
    ...{ traceId, spanId: hex(n + 1, 16), parentSpanId: n === first ? undefined : hex(first + 1, 16) },
    ...{ name: n % 2 === 0 ? 'chat gpt-4o' : 'execute_tool search', kind: 1 },
    ...{ startTimeUnixNano: String(start), endTimeUnixNano: String(start + 900_000n) },
    attributes: Object.entries(attributes).map(attribute),
  }
}

/** OTLP/JSON requests that hold 5,000 spans in this many traces, whose ids all start with `prefix`. */
function workload(round, traceCount) {
  const prefix = hex(traceCount, 4) + hex(round, 4)
  const traceIds = Array.from({ length: traceCount }, (_, trace) => prefix + hex(trace, 24))
  const perTrace = SPANS / traceCount
  const requests = Array.from({ length: SPANS / SPANS_A_REQUEST }, (_, request) => {
    const trace = Math.floor((request * SPANS_A_REQUEST) / perTrace)
    const spans = Array.from({ length: SPANS_A_REQUEST }, (_, at) =>
      span(traceIds[trace], request * SPANS_A_REQUEST + at, trace * perTrace),
    )
    const resource = { attributes: [attribute(['service.name', 'bench'])] }
    return JSON.stringify({
      resourceSpans: [{ resource, scopeSpans: [{ scope: { name: 'bench', version: '1' }, spans }] }],
    })
  })
  return { prefix, traceIds, requests }
}

async function postInTurn(url, requests) {
  for (const body of requests) await postJson(url, body)
}

/** Spans until stored, beside Mastra's Postgres store and Genkit's telemetry server. */
export function otlp(quick) {
  return withProcesses(async (start) => {
    const backends = await start.backends()
    const server = await start.server(backends)
    const [genkit, mastra] = [start.worker('peers/genkit.mjs'), start.worker('peers/mastra.mjs')]
    const port = await freePort()
    await Promise.all([genkit.call('open', tempFolder(), port), mastra.call('open', backends.databaseUrl)])
    await until(() => fetch(`http://127.0.0.1:${port}/api/__health`))
    const { sql } = backends

    const sides = (traceCount) => ({
      async ours(round) {
        const { prefix, requests } = workload(round, traceCount)
        const time = await seconds(async () => {
          await postInTurn(`${server.url}/v1/traces`, requests)
          await committed(backends, prefix, SPANS)
        })
        await settle(backends)
        requireAll(
          'Tracewire',
          (await sql`select count(*) from events where starts_with(session_id, ${prefix})`)[0].count,
          SPANS,
        )
        return SPANS / time
      },
      async genkit(round) {
        // Its time for one trace grows with the square of the spans, so the warm-up is of small traces.
        const { traceIds, requests } = workload(round, round === 0 ? 100 : traceCount)
        const time = await seconds(() => postInTurn(`http://127.0.0.1:${port}/api/otlp`, requests))
        requireAll('Genkit', await genkit.call('count', traceIds), SPANS)
        return SPANS / time
      },
    })
    const many = await interleave(quick ? 2 : 7, {
      ...sides(100),
      async mastra(round) {
        const { prefix, requests } = workload(round, 100)
        const time = await mastra.call('write', requests)
        requireAll(
          'Mastra',
          (await sql`select count(*) from mastra.mastra_ai_spans where starts_with("traceId", ${prefix})`)[0].count,
          SPANS,
        )
        return SPANS / time
      },
    })
    const one = await interleave(quick ? 1 : 3, sides(1))
    return [
      row('OTLP in 100 traces, beside Mastra', 'spans/s', median(many.ours), median(many.mastra), { atLeast: 2 }),
      row('OTLP in 100 traces, beside Genkit', 'spans/s', median(many.ours), median(many.genkit)),
      row('OTLP in one trace, beside Genkit', 'spans/s', median(one.ours), median(one.genkit), { atLeast: 10 }),
    ]
  })
}
