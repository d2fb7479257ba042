import { afterAll, beforeAll, expect, test } from 'vitest'
import { startScriptedModel } from '../../../infra/demo/model/scripted-model.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { createChatAgent } from '../../../shared/sdk/integrations/ai/index.js'
import { createKey } from '../../../shared/server/access/keys.js'
import { configScript, configTools, modelAt } from '../../shared/sdk/chat/configs-agent.js'
import { startBackends, startInstance, startStack, until } from '../../support/index.js'
import { bearer, confirmationsOf, decide, getJson, postJson } from './talk.js'

let stack, url, model, keys

beforeAll(async () => {
  ;[stack, model] = await Promise.all([startStack(), startScriptedModel({ script: configScript })])
  url = stack.url
  const make = async (name, project, scopes) => (await createKey(stack.deps.db, { name, project, scopes })).key
  keys = {
    agent: await make('agent', 'shop', ['ingest']),
    worker: await make('worker', 'shop', ['ingest', 'read']),
    operator: await make('operator', 'shop', ['control']),
    stranger: await make('stranger', 'other', ['ingest', 'read', 'control']),
  }
  await until(async () => (await getJson(`${url}/api/me`, bearer(keys.stranger))).project === 'other')
})
afterAll(() => Promise.all([stack?.stop(), model?.stop()]))

test('an ingest key passes the gate but cannot decide, and another project sees nothing', async () => {
  const tracer = createTracer({ url, apiKey: keys.agent })
  const wipe = tracer.wrapTool('wipe', () => 'wiped', { requiresConfirmation: true })
  const result = tracer.task({ taskId: 'keyed' }, () => wipe())
  const { id } = await until(async () => (await confirmationsOf(url, 'keyed', bearer(keys.operator)))[0])

  expect((await getJson(`${url}/api/confirmations/${id}`, bearer(keys.agent))).status).toBe('pending')
  expect((await decide(url, id, { approved: true }, bearer(keys.agent))).status).toBe(403)
  expect((await decide(url, id, { approved: true }, bearer(keys.stranger))).status).toBe(404)
  expect(await confirmationsOf(url, 'keyed', bearer(keys.stranger))).toEqual([])
  expect((await decide(url, id, { approved: true }, bearer(keys.operator))).body.decidedBy).toBe('operator')
  expect(await result).toBe('wiped')
  await tracer.shutdown()
})

test('a chat worker without the control scope runs turns, but cannot reply to its own question', async () => {
  const tracer = createTracer({ url, apiKey: keys.worker })
  const agent = createChatAgent({ tracer, model: modelAt(model.baseUrl), tools: configTools(() => {}) })
  await agent.ready()
  const say = (message, key) => postJson(`${url}/api/agent/chat`, { sessionId: 'c', message }, bearer(key))
  const { pendingConfirmation } = (await say('delete all configs', keys.operator)).body

  await expect(agent.chat('yes', { sessionId: 'c' })).rejects.toMatchObject({ code: 'missing_scope' })
  expect((await say('yes', keys.stranger)).body.code).toBe('no_worker')
  expect((await getJson(`${url}/api/agent/conversations/c`, bearer(keys.stranger))).turns).toEqual([])
  expect((await say('yes', keys.operator)).body.message).toContain('deleted')
  expect((await getJson(`${url}/api/confirmations/${pendingConfirmation.id}`, bearer(keys.worker))).decidedBy).toBe(
    'operator',
  )
  await tracer.shutdown()
})

test('NATS permissions can do the same for a worker that has only a natsUrl', async () => {
  const publish = ['events.default.*', 'work.default.>', 'calls.default.>'].map((end) => `tracewire.${end}`)
  const permissions = { publish, subscribe: ['_INBOX_default.>', 'tracewire.work.default.>'] }
  const users = [
    { user: 'server', password: 'server' },
    { user: 'agent', password: 'agent', permissions },
  ]
  const backends = await startBackends({ nats: { authorization: { users } } })
  const as = (user) => backends.natsUrl.replace('//', `//${user}:${user}@`)
  const server = await startInstance({ ...backends, natsUrl: as('server') })
  const tracer = createTracer({ natsUrl: as('agent') })
  const agent = createChatAgent({ tracer, model: modelAt(model.baseUrl), tools: configTools(() => {}) })
  await agent.ready()
  const say = async (message) => (await postJson(`${server.url}/api/agent/chat`, { sessionId: 'c', message })).body

  expect((await say('delete all configs')).type).toBe('confirm')
  await expect(agent.chat('yes', { sessionId: 'c' })).rejects.toMatchObject({ code: 'forbidden' })
  expect((await say('yes')).message).toContain('deleted')
  await tracer.shutdown()
  await server.stop()
  await backends.stop()
})
