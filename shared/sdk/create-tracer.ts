import { setMaxListeners } from 'node:events'
import { defineAgent } from './agent/define-agent.js'
import { runTask } from './agent/run-task.js'
import { wrapTool } from './agent/wrap-tool.js'
import type { DeliveryReport, TracerOptions } from './api/options.js'
import type { Tracer } from './api/tracer.js'
import { attachCore } from './core-of.js'
import { createCore } from './create-core.js'
import { ScoreSender } from './delivery/score-sender.js'
import { integrate } from './integration.js'
import { enableEko } from './integrations/eko/enable-eko.js'
import { traceFetch } from './integrations/fetch/trace-fetch.js'
import { readSettings } from './settings.js'
import { createWiring } from './wiring.js'
import { wrap } from './wrap.js'

/**
 * Makes a tracer. It connects when it first has something to send, and never keeps a finished process alive.
 *
 * @throws If an option is wrong. After that, tracing throws only where it was asked to: for durable commands,
 *   confirmations and replays.
 * @example
 * const tracer = createTracer({ url: 'http://127.0.0.1:8080', app: 'support' })
 * await tracer.enable(eko).run('Analyse this document')
 * await tracer.shutdown()
 */
export function createTracer(options: TracerOptions = {}): Tracer {
  const wiring = createWiring(readSettings(options))
  const { outbox, settings } = wiring
  const closed = new AbortController()
  setMaxListeners(0, closed.signal)
  const core = createCore(wiring, closed.signal)
  const scores = new ScoreSender(wiring, core.rpc)
  let closing: Promise<void> | undefined

  async function close(timeoutMs: number): Promise<void> {
    closed.abort()
    const deadline = performance.now() + timeoutMs
    // Jobs get half of the time, so that the events of those cut short can still be sent.
    await core.worker.stop(timeoutMs / 2).catch(wiring.report)
    while (outbox.counts.pending > 0 && (await outbox.settled(deadline - performance.now()))) {
      if (performance.now() >= deadline) break
    }
    await scores.settled(deadline - performance.now())
    scores.close()
    await Promise.all([outbox.close(), core.rpc.close()])
  }

  const tracer: Tracer = {
    enable: (eko, ekoOptions) => enableEko(integration, eko, ekoOptions),
    agent: defineAgent.bind(undefined, core) as Tracer['agent'],
    task: (taskOptions, run) => runTask(core.startTask(taskOptions), run),
    startTask: (taskOptions = {}) => core.startTask(taskOptions),
    current: core.current,
    scorer: core.addScorer,
    wrapTool: wrapTool.bind(undefined, core) as Tracer['wrapTool'],
    fetch: (input, init) => tracedFetch(input, init),
    score: (score) => scores.send(score),
    wrap,
    worker: core.worker,
    stats: () => outbox.counts,
    async flush(timeoutMs = settings.timeoutMs): Promise<DeliveryReport> {
      await Promise.all([outbox.settled(timeoutMs), scores.settled(timeoutMs)])
      return outbox.counts
    },
    async shutdown(timeoutMs = settings.timeoutMs): Promise<DeliveryReport> {
      closing ??= close(timeoutMs)
      await closing
      return outbox.counts
    },
  }
  attachCore(tracer, core)
  const integration = integrate(tracer)
  const tracedFetch = traceFetch(integration)
  return tracer
}
