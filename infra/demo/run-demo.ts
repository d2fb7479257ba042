import { once } from 'node:events'
import { resolve } from 'node:path'
import { Log } from '@eko-ai/eko'
import { createClient } from '../../shared/client/index.js'
import type { Settings } from '../../shared/runtime/settings.js'
import { createTracer } from '../../shared/sdk/index.js'
import { freePort } from '../embedded/free-port.js'
import { startTracewire } from '../start-tracewire.js'
import { type OpenModel, openModel } from './open-model.js'
import { serveChat } from './serve-chat.js'
import { writeShopFiles } from './shop-files.js'
import { showExperiment } from './show-experiment.js'
import { showRun } from './show-run.js'
import { defineSupport } from './support-agent.js'
import { createDemoEko, INVESTIGATION, ROLLBACK, WATCH } from './workflow.js'

/** Eko does not export the names of its log levels. */
const EKO_LOG_OFF = 5

export interface DemoOptions {
  settings: Settings
  /** No port was asked for, so another will do if a server has the usual one. */
  anyPort: boolean
  exit: boolean
  live: boolean
  paceMs: number
  /** Ends the demo. */
  signal: AbortSignal
}

async function runAgents(url: string, { model, label, scripted }: OpenModel, options: DemoOptions): Promise<void> {
  const { settings, exit, signal } = options
  const client = createClient({ url })
  // Where keys exist and TRACEWIRE_API_KEY is not one of them, this says so before anything has run.
  await client.getCaller()
  const folder = resolve(settings.dataDir, 'demo')
  await writeShopFiles(folder)
  console.log(`Tracewire is listening on ${url}\nModel: ${label}\nTools: real, on a made-up shop's files in ${folder}`)

  Log.setLevel(EKO_LOG_OFF)
  const tracer = createTracer({ url, app: 'demo' })
  try {
    if (!exit && (await serveChat(tracer, folder, model))) console.log(`Chat with an agent that has them: ${url}/chat`)
    const stage = { eko: tracer.enable(createDemoEko(folder, model)), client, approves: exit, scripted, signal }
    signal.throwIfAborted()
    await showRun(stage, INVESTIGATION)
    // A live model is paid for by the call, and need not show a regression.
    if (scripted) await showExperiment(tracer, defineSupport(tracer, folder, model), client, signal)
    signal.throwIfAborted()
    await showRun(stage, ROLLBACK)
    const budget = { modelCalls: 4, onExceeded: 'ask' } as const
    await showRun({ ...stage, eko: tracer.enable(createDemoEko(folder, model), { budget }) }, WATCH)
    if (exit || signal.aborted) return
    console.log(`\nThe demo stays up as a worker, so "Replay from here" works at ${url}. Ctrl-C stops it.`)
    await once(signal, 'abort')
  } catch (error) {
    if (!signal.aborted) throw error
  } finally {
    await tracer.shutdown()
  }
}

/** Starts Tracewire and a model, and records the demo's runs and its experiment. */
export async function runDemo(options: DemoOptions): Promise<void> {
  const { settings, anyPort } = options
  const model = await openModel(options.live, options.paceMs)
  try {
    const port = anyPort ? await freePort(settings.port) : settings.port
    const server = await startTracewire({ ...settings, port }, 'share')
    await runAgents(server.url, model, options).finally(() => server.stop())
  } finally {
    await model.scripted?.stop()
  }
}
