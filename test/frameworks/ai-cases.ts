import { randomUUID } from 'node:crypto'
import { traceAi } from 'tracewire/ai'
import { createClient } from 'tracewire/client'
import { createTracer } from 'tracewire/sdk'
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest'
import { z } from 'zod'
import { decide, pendingIn, untilStatus } from '../functions/confirm/talk.js'
import { startStack } from '../support/index.js'
import { startScriptedProvider } from './scripted-provider.js'

const usage = { inputTokens: 100, outputTokens: 20 }

/** What each version of the AI SDK must do beyond conformance. `modelAt` gives one of its models for a base URL. */
export function aiCases(modelAt) {
  let stack, provider, tracer, client, model, taskId, ai

  const replay = async (edits = {}) =>
    client.getReplay((await client.startReplay(taskId, edits)).replayId, { wait: 60 })
  const ended = async (status) => (await untilStatus(stack.url, taskId, status)) && client.getSession(taskId)

  describe('beyond conformance', () => {
    beforeAll(async () => {
      ;[stack, provider] = await Promise.all([startStack(), startScriptedProvider(() => ({}))])
      tracer = createTracer({ url: stack.url })
      client = createClient({ url: stack.url })
      model = modelAt(provider.baseUrl)
    })
    beforeEach(() => {
      taskId = randomUUID()
      ai = traceAi(tracer, { taskId })
      provider.requests.length = 0
    })
    afterAll(async () => {
      await tracer?.shutdown()
      await Promise.all([stack?.stop(), provider?.stop()])
    })

    const request = () => ({ model, schema: z.object({ city: z.string() }), prompt: 'Name a city' })
    describe.each([
      ['generateObject', async () => (await ai.generateObject(request())).object],
      [
        'streamObject',
        async () => {
          let failure
          const result = ai.streamObject({ ...request(), onError: ({ error }) => (failure = error) })
          for await (const _ of result.partialObjectStream);
          if (failure) throw failure
          return result.object
        },
      ],
    ])('%s', (_, call) => {
      it('is a session with its usage', async () => {
        provider.script = () => ({ text: '{ "city": "Oslo" }', usage })
        expect(await call()).toEqual({ city: 'Oslo' })
        expect(await ended('completed')).toMatchObject({ input: 'Name a city', resources: { llmCalls: 1, ...usage } })
      })

      it('fails, with its usage, when the answer does not fit the schema', async () => {
        provider.script = () => ({ text: '{ "city": 7 }', usage })
        await expect(call()).rejects.toThrow('did not match schema')
        expect((await ended('error')).resources).toMatchObject(usage)
      })

      it("fails with the model's error", async () => {
        provider.script = () => ({ status: 400, error: 'no credit' })
        await expect(call()).rejects.toThrow('no credit')
        await ended('error')
      })

      it('is replayed inside an agent without the model', async () => {
        provider.script = () => ({ text: '{ "city": "Oslo" }', usage })
        await tracer.agent(taskId, call).run('', { taskId })
        await ended('completed')
        expect(await replay()).toMatchObject({ status: 'completed', result: { city: 'Oslo' } })
        expect(provider.requests).toHaveLength(1)
      })
    })

    describe('ToolLoopAgent', () => {
      let ran
      const tools = { pay: { inputSchema: z.object({}), execute: async () => ran.push('pay') } }
      beforeEach(() => {
        ran = []
        provider.script = ({ toolResults, system }) =>
          toolResults.length ? { text: `Paid. ${system}`, usage } : { toolCalls: [{ name: 'pay', args: {} }], usage }
      })

      it("keeps the user's prepareCall and call options in a replay, and leaves out the callbacks", async () => {
        const agent = new ai.ToolLoopAgent({
          id: taskId,
          model,
          callOptionsSchema: z.object({ user: z.string() }),
          prepareCall: ({ options, ...call }) => ({ ...call, tools, instructions: `Serve ${options.user}` }),
          onFinish: () => void ran.push('saved'),
        })
        const messages = [{ role: 'user', content: 'Pay' }]
        expect((await agent.generate({ messages, options: { user: 'Ada' } })).text).toBe('Paid. Serve Ada')
        expect(await ended('completed')).toMatchObject({ agentName: taskId, input: 'Pay' })
        expect(await replay({ strict: true })).toMatchObject({ status: 'completed', result: 'Paid. Serve Ada' })
        expect(ran).toEqual(['pay', 'saved'])
      })

      it('belongs to the agent that calls it, whose replay runs no tool', async () => {
        const inner = new ai.ToolLoopAgent({ model, tools })
        await tracer.agent(taskId, async () => (await inner.generate({ prompt: 'Pay' })).text).run('', { taskId })
        expect((await ended('completed')).resources).toMatchObject({ llmCalls: 2, toolCalls: 1 })
        expect(await replay()).toMatchObject({ status: 'completed', calls: { injected: { model: 2, tool: 1 } } })
        expect(ran).toEqual(['pay'])
      })

      it('is finished by a worker when its process has gone while it waited for approval', async () => {
        const build = (tracer) => {
          const { ToolLoopAgent } = traceAi(tracer, { taskId, tools: { pay: { requiresConfirmation: true } } })
          return new ToolLoopAgent({ id: taskId, model, tools, onFinish: () => void ran.push('saved') })
        }
        const first = createTracer({ url: stack.url })
        const running = build(first).generate({ prompt: 'Pay' })
        const { id } = await pendingIn(stack.url, taskId)
        await Promise.allSettled([running, first.shutdown()])
        build(tracer)
        await decide(stack.url, id, { approved: true })
        expect((await ended('completed')).resources).toMatchObject({ llmCalls: 2, toolCalls: 1 })
        expect(ran).toEqual(['pay', 'saved'])
      })

      it("stops a replay before a provider's tool that may have a side effect, and names one that has none", async () => {
        provider.script = () => ({ text: 'Done', usage })
        const hosted = (id, args = {}) => ({ type: 'provider', id, args, inputSchema: z.object({}) })
        const crm = hosted('openai.mcp', { serverLabel: 'crm', serverUrl: provider.origin })
        const shell = { ...hosted('openai.shell'), execute: async () => ({ output: [] }) }
        const agent = new ai.ToolLoopAgent({
          id: taskId,
          model,
          tools: { crm, shell, search: hosted('openai.web_search') },
        })
        await agent.generate({ prompt: 'Look' })
        await ended('completed')
        expect(await replay()).toMatchObject({ status: 'completed', warnings: [] })
        const stopped = await replay({ fresh: true })
        expect(stopped).toMatchObject({ code: 'new_side_effect', reason: expect.stringContaining('"crm" runs at') })
        expect(provider.requests).toHaveLength(1)
        const { status, warnings } = await replay({ fresh: true, allowTools: ['crm'] })
        expect([status, ...warnings.map((warning) => warning.split(' runs at')[0])]).toEqual([
          'completed',
          '"crm"',
          '"search"',
        ])
      })

      it('is counted once when its provider also has tracer.fetch', async () => {
        const agent = new ai.ToolLoopAgent({ model: modelAt(provider.baseUrl, tracer.fetch), tools })
        await (await agent.stream({ prompt: 'Pay' })).consumeStream()
        expect((await ended('completed')).resources).toMatchObject({ llmCalls: 2, inputTokens: 200 })
      })
    })
  })
}
