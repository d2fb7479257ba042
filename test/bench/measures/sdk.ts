import { interleave, median, requireAll, row } from '../figures.js'
import { reach, settle, withProcesses } from '../processes.js'

/** The agent's own CPU for each traced call, beside OpenTelemetry's and Langfuse's SDKs. All export to Tracewire over HTTP. */
export function sdk(quick) {
  const calls = quick ? 2500 : 10_000
  return withProcesses(async (start) => {
    const backends = await start.backends()
    const server = await start.server(backends)
    let sessions = 0
    const side = (file, name, lastType) => {
      const worker = start.worker(file)
      return async () => {
        const id = String(++sessions).padStart(32, '0')
        const cost = await worker.call(name, server.url, id, calls)
        await reach(
          'an empty stream',
          async () => /_lag 0$/m.test(await (await fetch(`${server.url}/metrics`)).text()),
          50,
        )
        await settle(backends)
        const [{ count }] =
          await backends.sql`select count(*) from events where session_id = ${id} and type = ${lastType}`
        requireAll(name, count, calls)
        return cost
      }
    }
    const { ours, otel, langfuse } = await interleave(quick ? 2 : 5, {
      ours: side('workers/traced-agent.mjs', 'run', 'command_committed'),
      otel: side('peers/traced-agent.mjs', 'openTelemetry', 'otlp_span'),
      langfuse: side('peers/traced-agent.mjs', 'langfuse', 'otlp_span'),
    })
    return [
      row('SDK CPU a call, beside OpenTelemetry', 'µs', median(ours), median(otel), { atMost: 1 }),
      row('SDK CPU a call, beside Langfuse', 'µs', median(ours), median(langfuse), { atMost: 1 }),
    ]
  })
}
