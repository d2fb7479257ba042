import { randomUUID } from 'node:crypto'
import { createClient } from 'tracewire/client'
import { createTracer } from 'tracewire/sdk'
import { afterAll, afterEach, beforeAll, expect } from 'vitest'
import { readAllEvents } from '../support/events.js'
import { startStack, until } from '../support/index.js'
import { startScriptedProvider } from './scripted-provider.js'

export const calls = (name, args = {}) => ({ toolCalls: [{ name, args }] })

/** One server, scripted provider and tracer for a file. This process is the worker, and `effects` is the tools' journal. */
export function useAgentStack() {
  const faults = []
  const it = {
    url: '',
    provider: undefined,
    tracer: undefined,
    client: undefined,
    effects: [],
    id: () => `run-${randomUUID()}`,

    async ended(id) {
      await it.tracer.flush()
      return until(async () => {
        const session = await it.client.getSession(id)
        return session.endTime && session
      }, `${id} to end`)
    },

    events: async (id, type) => (await readAllEvents(it.url, id)).filter((event) => event.type === type),

    /** A replay's report, with the requests that the model got and the tools that ran meanwhile. */
    async replay(id, edits = {}) {
      await Promise.all([it.ended(id), it.tracer.worker.ready()])
      const [asked, ran] = [it.provider.requests.length, it.effects.length]
      const { replayId } = await it.client.startReplay(id, edits)
      const report = await it.client.getReplay(replayId, { wait: 60 })
      const requests = it.provider.requests.slice(asked)
      return { ...report, said: JSON.stringify(report.result), requests, effects: it.effects.slice(ran) }
    },
  }
  let stack
  beforeAll(async () => {
    ;[stack, it.provider] = await Promise.all([startStack(), startScriptedProvider(() => ({ text: 'Hello' }))])
    it.url = stack.url
    it.client = createClient({ url: stack.url })
    it.tracer = createTracer({ url: stack.url, onError: (error) => faults.push(error) })
  })
  afterEach(() => {
    it.effects.length = 0
    expect(faults.splice(0)).toEqual([])
  })
  afterAll(async () => {
    await Promise.all([it.tracer?.shutdown(), it.provider?.stop()])
    await stack?.stop()
  })
  return it
}
