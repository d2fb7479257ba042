import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { pipeline } from 'node:stream'
import { createOpenAI } from '@ai-sdk/openai'
import { traceAi } from 'tracewire/ai'
import { createClient } from 'tracewire/client'
import { createTracer } from 'tracewire/sdk'
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest'
import { readAllEvents } from '../support/events.js'
import { startStack, tempFolder, until } from '../support/index.js'
import { hold, startScriptedProvider } from './scripted-provider.js'
import { DIALECTS } from './subjects/client-loop.js'

const KEY = 'key-that-looks-like-no-key'
const MODEL = 'priced-model'
const PRICE = {
  model: MODEL,
  inputPricePerMillion: 3,
  cacheReadPricePerMillion: 0.5,
  cacheWritePricePerMillion: 4,
  cacheWrite1hPricePerMillion: 6,
  outputPricePerMillion: 20,
}
const usage = { inputTokens: 1000, outputTokens: 50 }
const faults = []
let stack, api, provider, tracer

beforeAll(async () => {
  const priceFile = join(tempFolder(), 'prices.json')
  writeFileSync(priceFile, JSON.stringify([PRICE]))
  ;[stack, provider] = await Promise.all([startStack({ priceFile }), startScriptedProvider(() => ({ text: '' }))])
  api = createClient({ url: stack.url })
  tracer = createTracer({ url: stack.url, onError: (error) => faults.push(error) })
})
afterEach(() => expect(faults.splice(0)).toEqual([]))
afterAll(async () => {
  await Promise.all([tracer?.shutdown(), provider?.stop()])
  await stack?.stop()
})

function play(script) {
  provider.script = script
  provider.requests.length = 0
}

async function ended(id) {
  await tracer.flush()
  return until(async () => {
    const session = await api.getSession(id)
    return session.endTime && session
  })
}

/** Runs a function as an agent that can be replayed. */
async function record(run) {
  const taskId = crypto.randomUUID()
  const { output } = await tracer.agent(taskId, run).run(undefined, { taskId })
  const session = await ended(taskId)
  const replay = async (edits = {}) => {
    await tracer.worker.ready()
    provider.requests.length = 0
    return api.getReplay((await api.startReplay(taskId, edits)).replayId, { wait: 60 })
  }
  return { output, ...session, replay, events: async () => JSON.stringify(await readAllEvents(stack.url, taskId)) }
}

/** A way to a server that counts the bytes sent to it. */
async function startMeter(url) {
  const { hostname, port } = new URL(url)
  const sockets = []
  const server = createServer((socket) => {
    sockets.push(socket)
    pipeline(socket, connect(Number(port), hostname), socket, () => {})
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    bytes: () => sockets.reduce((sum, socket) => sum + socket.bytesRead, 0),
    stop() {
      for (const socket of sockets) socket.destroy()
      server.close()
    },
  }
}

const clientOf = (name, options = {}) =>
  DIALECTS[name].client(provider.baseUrl, { fetch: tracer.fetch, apiKey: KEY, ...options })

function asker(name, stream, options = {}) {
  const client = clientOf(name, options)
  return (settings = {}) => {
    const messages = [{ role: 'user', content: 'Hello' }]
    return DIALECTS[name].ask(client, { model: MODEL, system: 'Be brief.', messages, stream, ...settings })
  }
}

const post = (name, body, init = {}) =>
  tracer.fetch(`${provider.baseUrl}/${name === 'chat' ? 'chat/completions' : name}`, {
    method: 'POST',
    body: JSON.stringify({ model: MODEL, [name === 'responses' ? 'input' : 'messages']: [], ...body }),
    ...init,
  })

describe.each(['chat', 'responses', 'messages'])('%s', (name) => {
  describe.each([false, true])('stream: %s', (stream) => {
    it("gives the caller the provider's bytes, and the provider the caller's request", async () => {
      play(() => ({ thinking: 'Hm', text: 'Grüße 😀 '.repeat(40), usage }))
      const settings = { stream, stream_options: { include_usage: true } }
      const { output, events } = await record(async () => {
        const response = await post(name, settings, { headers: { 'x-team': 'header-value' } })
        return { url: response.url, id: response.headers.get('x-request-id'), text: await response.text() }
      })
      const [{ sent, body, headers }] = provider.requests
      expect(output).toEqual({ url: expect.stringContaining(provider.baseUrl), id: 'req_1', text: sent })
      expect(Object.keys(body)).toHaveLength(4)
      expect(headers['x-team']).toBe('header-value')
      expect(await events()).not.toContain('header-value')
    })

    it('injects an answer that the client reads as it read the first', async () => {
      const toolCalls = ['a', 'b'].map((name) => ({ name, args: { n: [1, { name }] } }))
      play(() => ({ thinking: 'Let me see', webSearch: 'news', text: 'word '.repeat(30), toolCalls, usage }))
      const ask = asker(name, stream)
      const seen = []
      const { replay } = await record(async (task) => {
        const tools = [DIALECTS[name].tool('a', { type: 'object' })]
        seen.push((await ask({ tools, metadata: { user_id: task.taskId } })).raw)
      })
      expect(await replay()).toMatchObject({ status: 'completed', warnings: [] })
      expect(provider.requests).toEqual([])
      expect(seen).toEqual([seen[0], seen[0]])
    })

    it("applies a replay's model and system prompt", async () => {
      play(({ model, system }) => ({ text: `${model}: ${system}`, usage }))
      const ask = asker(name, stream)
      const { replay } = await record(async () => (await ask()).text)
      expect(JSON.stringify((await replay({ model: 'other' })).result)).toContain('other: Be brief.')
      expect(JSON.stringify((await replay({ systemPrompt: 'Ünfold' })).result)).toContain(`${MODEL}: Ünfold"`)
      expect((await replay({ systemPrompt: 'Be brief.', model: MODEL })).calls.live.model).toBe(0)
    })

    it("records each of the client's attempts, hides its key, and replays them", async () => {
      play(() => (provider.requests.length < 3 ? { status: 429, error: `slow down, ${KEY}` } : { text: 'Hi', usage }))
      const ask = asker(name, stream)
      const { output, resources, events, replay } = await record(async () => (await ask()).text)
      expect(output).toBe('Hi')
      expect(resources).toMatchObject({ llmCalls: 3, ...usage, cost: { USD: '0.004' }, unpricedCalls: 0 })
      expect(await events()).toContain('429 slow down')
      expect(await events()).not.toContain(KEY)

      play(() => (provider.requests.length < 3 ? { status: 429, error: 'slow down' } : { text: 'Hi', usage }))
      const plain = await record(async () => (await ask()).text)
      expect(await plain.replay()).toMatchObject({ status: 'completed', calls: { injected: { model: 3 } } })
      expect(provider.requests).toEqual([])
      expect((await replay()).status).toBe('completed')
    })

    it('makes a call outside any run a session of its own', async () => {
      play(() => ({ text: 'Hi', usage }))
      const content = `Alone ${name} ${stream}`
      await asker(name, stream)({ messages: [{ role: 'user', content }] })
      await tracer.flush()
      const { id } = await until(async () => (await api.listSessions()).sessions.find(({ input }) => input === content))
      expect(await ended(id)).toMatchObject({ status: 'completed', resources: { llmCalls: 1, ...usage } })
    })
  })

  it('fails a call at an error inside a stream, and a replay meets the same error', async () => {
    play(() => (provider.requests.length === 1 ? { text: 'So', streamError: 'overloaded now' } : { text: 'Hi', usage }))
    const ask = asker(name, true)
    const seen = []
    const { events, replay } = await record(async () => {
      await ask().catch((error) => seen.push([error.constructor.name, error.message]))
      await ask()
    })
    expect(await events()).toMatch(/llm_request_error.*overloaded now/)
    expect((await replay()).calls).toMatchObject({ injected: { model: 2 }, live: { model: 0 } })
    expect(seen).toEqual([seen[0], seen[0]])
    expect(seen[0][1]).toContain('overloaded now')
  })

  it('passes on a broken connection, and keeps the text so far', async () => {
    const gate = hold()
    play(() => ({ text: 'So far', usage, beforeEnd: () => gate.wait().then(() => Promise.reject(new Error('cut'))) }))
    const { output, events, resources } = await record(async () => {
      const body = (await post(name, { stream: true })).body.pipeThrough(new TextDecoderStream())
      let text = ''
      try {
        for await (const piece of body) {
          text += piece
          if (text.includes('So far')) gate.release()
        }
      } catch (error) {
        return error.message
      }
    })
    expect(output).toBe('terminated')
    expect(await events()).toMatch(/llm_request_error.*So far/)
    expect(resources).toMatchObject({ inputTokens: name === 'messages' ? 1000 : 0, outputTokens: 0 })
  })

  it('closes the connection when the caller stops reading', async () => {
    const gate = hold()
    play(() => ({ text: 'So far', beforeEnd: gate.wait }))
    const { events } = await record(async () => (await post(name, { stream: true })).body.cancel())
    await until(() => provider.requests[0].aborted)
    gate.release()
    expect(await events()).toContain('The stream was cancelled.')
  })

  it('is not counted again inside task.model', async () => {
    play(() => ({ text: 'Hi', usage }))
    const ask = asker(name, true)
    const { resources } = await record((task) => task.model({ model: MODEL }, async () => (await ask()).raw))
    expect(resources).toMatchObject({ llmCalls: 1, ...usage })
  })

  it('sends each message of a 300-step loop once', async () => {
    play(({ step }) => ({ text: `Answer ${step}`, usage }))
    const bytes = []
    const meter = await startMeter(stack.url)
    const own = createTracer({ url: meter.url, worker: false })
    const client = clientOf(name, { fetch: own.fetch })
    await own.task({}, async () => {
      const messages = []
      for (let step = 1; step <= 300; step++) {
        messages.push({ role: 'user', content: `${step} ${'page text '.repeat(100)}` })
        await DIALECTS[name].ask(client, { model: MODEL, system: 'Be brief.', messages })
        if (step % 100 > 0) continue
        await own.flush()
        bytes.push(meter.bytes())
      }
    })
    await own.shutdown()
    meter.stop()
    expect(bytes[0]).toBeGreaterThan(0)
    expect(bytes[2] - bytes[1]).toBeLessThan(bytes[0] * 1.3)
  })
})

describe.each([false, true])('cost, stream: %s', (stream) => {
  const costOf = async (name, model, answer) => {
    play(() => ({ text: 'Hi', ...answer }))
    return (await record(() => asker(name, stream)({ model }))).resources.cost.USD
  }

  it('prices cache reads and both kinds of cache write', async () => {
    const cached = { ...usage, cacheReadTokens: 400, cacheWriteTokens: 300, cacheWrite1hTokens: 100 }
    // 300 × 3 + 400 × 0.5 + 200 × 4 + 100 × 6 + 50 × 20
    expect(await costOf('messages', MODEL, { usage: cached })).toBe('0.0035')
    expect(await costOf('responses', MODEL, { usage: cached })).toBe('0.0033')
  })

  it.each(['chat', 'responses'])('prices the service tier in %s', async (name) => {
    const standard = await costOf(name, 'gpt-5', { usage, serviceTier: 'default' })
    expect(Number(await costOf(name, 'gpt-5', { usage, serviceTier: 'priority' }))).toBe(standard * 2)
  })
})

it.each([
  ['responses', { tools: [{ type: 'web_search' }, { type: 'mcp', server_label: 'shop', authorization: 'mcp-pass' }] }],
  [
    'messages',
    {
      tools: [{ type: 'web_search_20250305', name: 'web_search' }],
      mcp_servers: [{ type: 'url', name: 'shop', authorization_token: 'mcp-pass' }],
    },
  ],
])('stops a replay before %s may run a hosted tool with side effects', async (name, settings) => {
  play(() => ({ text: 'Hi', usage }))
  const ask = asker(name, false)
  const { replay, events } = await record(async () => (await ask(settings)).text)
  expect(await events()).not.toContain('mcp-pass')
  expect(await replay()).toMatchObject({ status: 'completed', warnings: [] })
  const stopped = await replay({ fresh: true })
  expect(stopped).toMatchObject({ status: 'failed', code: 'new_side_effect' })
  expect(JSON.stringify(stopped)).toContain('shop\\" runs at the provider and may have a side effect')
  expect(provider.requests).toEqual([])
  expect(await replay({ fresh: true, allowTools: ['shop'] })).toMatchObject({
    status: 'completed',
    warnings: [expect.stringMatching(/^"web_search" runs at/), expect.stringMatching(/^"shop" runs at/)],
  })
})

it.each(['generateText', 'streamText'])('is not counted again inside a traced %s', async (method) => {
  play(() => ({ text: 'Hi', usage }))
  const model = createOpenAI({ baseURL: provider.baseUrl, apiKey: KEY, fetch: tracer.fetch })(MODEL)
  const { resources } = await record(async () => (await traceAi(tracer)[method]({ model, prompt: 'Hello' })).text)
  expect(resources).toMatchObject({ llmCalls: 1, ...usage })
})

it('passes other requests through, unrecorded', async () => {
  play(() => ({ text: 'Hi' }))
  const { output, resources } = await record(async () => [
    (await tracer.fetch(`${provider.baseUrl}/responses`)).status,
    (await post('embeddings', {})).status,
    (await post('threads/1/messages', { messages: undefined })).status,
    (await post('chat', {}, { body: '{not json' })).status,
  ])
  expect(output).toEqual([404, 404, 404, 400])
  expect(resources.llmCalls).toBe(0)
})

it('records a Request, and a stream that nobody reads', async () => {
  play(() => ({ text: 'Hi', usage }))
  const { taskId } = await tracer.task({}, async (task) => {
    const body = JSON.stringify({ model: MODEL, input: 'Hello', stream: true })
    await tracer.fetch(new Request(`${provider.baseUrl}/responses`, { method: 'POST', body }))
    return { taskId: task.taskId }
  })
  await until(async () => (await ended(taskId)).resources.outputTokens === usage.outputTokens)
  expect(provider.requests[0].user).toBe('Hello')
})

it('says once that a streamed chat completion needs include_usage', async () => {
  play(() => ({ text: 'Hi', usage }))
  const read = async () => (await post('chat', { stream: true })).text()
  const { resources } = await record(async () => [await read(), await read()])
  expect(resources).toMatchObject({ llmCalls: 2, unpricedCalls: 2 })
  expect(faults.splice(0)).toMatchObject([{ code: 'usage_missing' }])
})
