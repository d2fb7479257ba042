import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { rebuild } from '../../../../functions/persist/derive/rebuild.js'
import { createClient } from '../../../../shared/client/index.js'
import { createTracer } from '../../../../shared/sdk/index.js'
import { createKey } from '../../../../shared/server/access/keys.js'
import { runCli, startInstance, startStack, until } from '../../../support/index.js'
import { startReceiver } from '../webhooks/receiver.js'

const SETTINGS = { webhookAllow: '127.0.0.1' }
const HOUR = 3_600_000

let stack
let second
beforeAll(async () => {
  stack = await startStack(SETTINGS)
  second = await startInstance(stack, SETTINGS)
})
afterAll(async () => {
  await second.stop()
  await stack.stop()
})

const status = (taskId, state, more = {}) => ({ taskId, type: 'session', payload: { status: state, ...more } })
/** A call of gpt-4o, whose input costs 2.50 USD a million tokens. */
const spend = (taskId, usd, more = {}) => ({
  taskId,
  type: 'llm',
  payload: {
    phase: 'complete',
    callId: randomUUID(),
    model: 'gpt-4o',
    usage: { inputTokens: Math.round(usd * 400_000), outputTokens: 0 },
    ...more,
  },
})

/** A project of its own, with rules that notify unless they say otherwise. */
async function project(rules = {}) {
  const name = `p${randomUUID().slice(0, 8)}`
  const { key } = await createKey(stack.deps.db, { project: name, scopes: ['ingest', 'read', 'control'] })
  const [client, other] = [stack, second].map(({ url }) => createClient({ url, apiKey: key }))
  for (const each of [client, other]) await until(async () => (await each.getCaller()).keyId)
  for (const [rule, fields] of Object.entries(rules))
    await client.putRule(rule, { per: 'session', action: 'notify', ...fields })
  const { sql } = stack.backends
  /** Resolves once everything posted so far has been stored, derived and checked. */
  const settled = async () => {
    const { epoch, lastSequence } = await stack.deps.stream.state()
    await until(async () => (await stack.deps.stream.progress(epoch)).ackFloor >= lastSequence)
    await until(async () => {
      const waiting = await sql`select from session_logs where project = ${name} and dirty
        union all select from rule_checks where project = ${name}`
      return waiting.length === 0
    })
  }
  return {
    name,
    key,
    client,
    other,
    settled,
    async post(...messages) {
      await client.postEvents(messages)
      await settled()
    },
    firings: async (rule) => (await other.listRuleFirings(rule)).firings.reverse(),
    question: (sessionId) =>
      until(async () => (await other.listConfirmations({ status: 'pending', sessionId })).confirmations[0]),
    /** An agent that calls a model and a tool until it is stopped. Each model call costs 0.10 USD. */
    loop(taskId, { result = (step) => step, ...options } = {}) {
      const tracer = createTracer({ url: stack.url, apiKey: key })
      onTestFinished(async () => void (await tracer.shutdown()))
      const agent = tracer.agent('looper', async (task) => {
        for (let step = 0; step < 400; step++) {
          await task.model({ provider: 'openai', model: 'gpt-4o', messages: [] }, async ({ report }) => {
            await sleep(100)
            report({ usage: { inputTokens: 40_000, outputTokens: 0 } })
            return 'search again'
          })
          await task.tool({ name: 'search', args: { q: 'shoes' } }, async () => result(step))
        }
      })
      return agent.run('Find shoes', { taskId, ...options }).catch((error) => error)
    },
  }
}

describe('saving a rule', () => {
  const good = { metric: 'cost', per: 'session', above: 1, action: 'notify' }

  test('names the field that is wrong', async () => {
    const { client } = await project()
    const wrong = [
      ['metric', { metric: 'price' }],
      ['metric', { metric: 'score:' }],
      ['per', { per: 'team' }],
      ['action', { action: undefined }],
      ['window', { per: 'user', window: 'week' }],
      ['window', { window: 'day' }],
      ['above', { above: undefined }],
      ['above', { above: '1' }],
      ['above', { above: -1 }],
      ['above', { metric: 'errorRate', above: 50 }],
      ['below', { below: 0 }],
      ['below', { above: undefined, below: 1, action: 'stop' }],
      ['user', { filter: { user: 'ann' } }],
      ['filter.userId', { filter: { userId: '' } }],
      ['currency', { metric: 'tokens', currency: 'EUR' }],
      ['treshold', { treshold: 1 }],
    ]
    for (const [field, change] of wrong) {
      await expect(client.putRule('r', { ...good, ...change })).rejects.toMatchObject({
        status: 400,
        message: expect.stringContaining(`"${field}"`),
      })
    }
    expect(await client.listRules()).toEqual({ rules: [] })
  })

  test('keeps odd text, and keeps projects apart', async () => {
    const [mine, theirs] = [await project(), await project()]
    const name = 'a/b "北京" %2F'
    await mine.client.putRule(name, { ...good, filter: { tag: 'a\u0000b\ud800' } })
    await mine.client.putRule(name, good)
    expect((await mine.other.listRules()).rules).toEqual([{ name, ...good, updatedAt: expect.any(String) }])
    expect(await theirs.client.listRules()).toEqual({ rules: [] })
    await expect(theirs.client.deleteRule(name)).rejects.toMatchObject({ status: 404, code: 'rule_not_found' })
    await theirs.post(spend('run', 5))
    expect(await mine.firings(name)).toEqual([])
    await mine.client.deleteRule(name)
    expect(await mine.client.listRules()).toEqual({ rules: [] })
  })

  test('again keeps its counts, and a new limit can fire anew', async () => {
    const rule = { ...good, per: 'project' }
    const { client, post, firings } = await project({ cap: rule })
    await post(spend('a', 2), status('a', 'completed'))
    await client.putRule('cap', rule)
    await post(spend('b', 1), status('b', 'completed'))
    await client.putRule('cap', { ...rule, above: 3 })
    await post(spend('c', 1))
    expect((await firings('cap')).map(({ value }) => value)).toEqual([2, 4])
  })

  test('works from the command line', async () => {
    const { key, post } = await project()
    const cli = (...args) => runCli(['rules', ...args, '--url', stack.url, '--api-key', key])
    await cli(
      'set',
      'cap',
      '--metric',
      'cost',
      '--above',
      '1',
      '--filter',
      'tag=live',
      '--filter',
      'metadata.plan=free',
    )
    await post(status('run', 'running', { tags: ['live'], metadata: { plan: 'free' } }), spend('run', 2))
    expect((await cli('list')).stdout).toMatch(/cap +cost above 1 per session +notify/)
    expect((await cli('firings', 'cap')).stdout).toContain('the run has cost 2 USD, above the limit of 1 USD')
  })
})

describe('a rule fires', () => {
  test('once for each run on two instances, with one webhook each', async () => {
    const { client, other, settled, firings } = await project({ cap: { metric: 'cost', above: 0.3 } })
    const receiver = await startReceiver()
    const hook = await client.createWebhook({ url: receiver.url, events: ['rule.triggered'] })
    const ids = Array.from({ length: 20 }, (_, n) => `run-${n}`)
    await Promise.all(
      ids.map(async (id) => {
        for (let n = 0; n < 8; n++) await (n % 2 ? client : other).postEvents([spend(id, 0.1)])
      }),
    )
    await settled()
    expect((await firings('cap')).map(({ sessionId }) => sessionId).sort()).toEqual(ids.toSorted())
    expect((await client.listWebhookDeliveries(hook.id)).deliveries).toHaveLength(20)
    await until(() => receiver.requests.length === 20)
    expect(receiver.requests[0].event).toMatchObject({
      type: 'rule.triggered',
      data: { rule: 'cap', outcome: 'notified' },
    })
  })

  test('above its limit and not at it, for the user who crossed it, in the current window', async () => {
    const rule = { metric: 'cost', per: 'user', window: 'month', above: 0.3, filter: { environment: 'live' } }
    const { post, firings } = await project({ cap: rule })
    const start = (id, userId, environment = 'live') => status(id, 'running', { userId, environment })
    const long = (message) => ({ ...message, ts: Date.now() - 40 * 24 * HOUR })
    await post(long(start('old', 'ann')), long(spend('old', 9)))
    await post(
      start('a', 'ann'),
      spend('a', 0.1),
      start('b', 'bob'),
      spend('b', 0.2),
      start('t', 'ann', 'test'),
      spend('t', 9),
    )
    await post(spend('old', 0.2), spend('late', 0.1))
    expect(await firings('cap')).toEqual([])
    await post(start('late', 'ann'))
    await post(spend('a', 0.1))
    expect(await firings('cap')).toMatchObject([{ subject: 'ann', sessionId: 'late', value: 0.4 }])
  })

  test('for tokens, calls and time, of an agent or the project', async () => {
    const { post, firings, name } = await project({
      tokens: { metric: 'tokens', per: 'agent', above: 500_000 },
      calls: { metric: 'modelCalls', per: 'project', above: 2 },
      time: { metric: 'durationMs', per: 'project', above: 300 },
      idle: { metric: 'modelCalls', below: 1 },
    })
    for (const [id, agentId] of ['x', 'y', 'x'].entries())
      await post(status(`r${id}`, 'running', { agentId }), spend(`r${id}`, 1))
    expect(await firings('tokens')).toMatchObject([{ subject: 'x', value: 800_000 }])
    expect(await firings('calls')).toMatchObject([{ subject: name, value: 3 }])
    await until(async () => (await firings('time')).length === 1)
    await post(status('lazy', 'running'))
    expect(await firings('idle')).toEqual([])
    await post(status('lazy', 'completed'), status('r0', 'completed'))
    expect(await firings('idle')).toMatchObject([{ sessionId: 'lazy', value: 0 }])
  })

  test('for a run that is silent, also one that began before the rule', async () => {
    const { client, post, firings } = await project()
    await post(status('hung', 'running'))
    await client.putRule('slow', { metric: 'durationMs', per: 'session', above: 1500, action: 'stop' })
    const [firing] = await until(async () => (await firings('slow')).length > 0 && firings('slow'))
    expect(firing).toMatchObject({
      outcome: 'not_stoppable',
      message: expect.stringContaining('cannot be paused or stopped'),
    })
    expect(firing.value).toBeGreaterThan(1500)
  })

  test('again for an error rate that had recovered', async () => {
    const { post, firings } = await project({
      errors: { metric: 'errorRate', per: 'project', above: 0.5, minSamples: 2 },
    })
    for (const [n, end] of ['error', 'error', 'error', 'completed', 'completed', 'completed', 'error'].entries()) {
      await post(status(`r${n}`, end))
    }
    expect((await firings('errors')).map(({ sessionId }) => sessionId)).toEqual(['r1', 'r6'])
  })

  test('for a score that comes after its run, which wakes no other rule', async () => {
    const { client, post, settled, firings } = await project()
    await post(spend('a', 5), status('a', 'completed'), status('b', 'completed'))
    await client.putRule('cap', { metric: 'cost', per: 'session', above: 1, action: 'notify' })
    await client.putRule('poor', {
      metric: 'score:helpful',
      per: 'project',
      window: 'month',
      below: 0.5,
      action: 'stop',
    })
    const score = (sessionId, fields) =>
      client.createScore({ sessionId, id: 's', name: 'helpful', ...fields }).then(settled)
    await score('a', { label: 'unsure' })
    await score('a', { value: 0.9 })
    await score('b', { value: 0.2 })
    expect(await firings('poor')).toEqual([])
    await score('a', { value: 0.4 })
    expect(await firings('poor')).toMatchObject([{ value: 0.3, outcome: 'ended' }])
    expect(await firings('cap')).toEqual([])
  })

  test('for a loop in OTLP spans, and says that it cannot stop it', async () => {
    const { key, settled, firings } = await project({ loops: { metric: 'repeats', above: 2, action: 'ask' } })
    const attributes = Object.entries({
      'gen_ai.operation.name': 'execute_tool',
      'gen_ai.tool.name': 'search',
      'gen_ai.tool.call.arguments': '{"q":1}',
      'gen_ai.tool.call.result': 'none',
    }).map(([name, stringValue]) => ({ key: name, value: { stringValue } }))
    const spans = [1, 2, 3].map((n) => ({
      traceId: 'a'.repeat(32),
      spanId: String(n).repeat(16),
      parentSpanId: 'f'.repeat(16),
      name: 'execute_tool search',
      startTimeUnixNano: `${Date.now() + n}000000`,
      endTimeUnixNano: `${Date.now() + n}000001`,
      attributes,
    }))
    const headers = { 'content-type': 'application/json', authorization: `Bearer ${key}` }
    await fetch(`${stack.url}/v1/traces`, {
      method: 'POST',
      headers,
      body: JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans }] }] }),
    })
    await settled()
    expect(await firings('loops')).toMatchObject([{ value: 3, outcome: 'not_stoppable' }])
  })

  test('never for an import, an injected call or a rebuild', async () => {
    const { name, client, post, settled, firings } = await project()
    await post(spend('before', 5), status('before', 'completed'))
    await client.putRule('cap', { metric: 'cost', per: 'project', above: 1, action: 'notify' })
    await stack.backends.sql`insert into imported_sessions values (${name}, 'imported')`
    await post(
      spend('imported', 5),
      status('again', 'running', { replayOf: 'before' }),
      spend('again', 5, { replayed: true }),
    )
    expect(await rebuild(stack.deps.db, stack.deps.prices, { project: name })).toMatchObject({ sessions: 3 })
    await settled()
    expect(await firings('cap')).toEqual([])
    await post(spend('again', 2))
    expect(await firings('cap')).toMatchObject([{ value: 2 }])
  })

  test('with its webhook or not at all', async () => {
    const { client, firings, settled } = await project({ cap: { metric: 'cost', per: 'project', above: 1 } })
    const receiver = await startReceiver()
    await client.createWebhook({ url: receiver.url, events: ['rule.triggered'] })
    const { sql } = stack.backends
    await sql.begin(async (tx) => {
      await tx`lock table webhook_deliveries in share mode`
      await client.postEvents([spend('run', 2)])
      const cutOff = () => sql`select pg_terminate_backend(pid) from pg_stat_activity
        where datname = current_database() and wait_event_type = 'Lock' and query like '%insert into webhook_deliveries%'`
      await until(async () => (await cutOff()).length > 0)
      expect(await firings('cap')).toEqual([])
    })
    await settled()
    await until(() => receiver.requests.length === 1)
    expect(await firings('cap')).toMatchObject([{ value: 2 }])
  })
})

test('a cost rule names what it cannot count, before it fires and when it does', async () => {
  const { client, post, firings } = await project({ cap: { metric: 'cost', above: 1 } })
  await post(spend('run', 5, { model: 'house-model' }))
  expect((await client.listRules()).rules).toMatchObject([{ unpricedModels: ['house-model'] }])
  await post(spend('run', 2))
  expect(await firings('cap')).toMatchObject([
    { message: expect.stringContaining('leaves out 1 unpriced call (house-model)') },
  ])
  await client.deleteSession('run')
  expect(await firings('cap')).toEqual([])
})

describe('a running agent', () => {
  test('pauses at its budget, gets as much again when approved, and stops when denied', async () => {
    const { client, loop, question, firings } = await project({ budget: { metric: 'cost', above: 0.5, action: 'ask' } })
    const ended = loop('run')
    const first = await question('run')
    expect(first.preview).toMatch(/^Rule "budget": the run has cost [\d.]+ USD, above the limit of 0.5 USD/)
    const spent = async () => Number((await client.getSession('run')).resources.cost.USD)
    const atPause = await spent()
    await client.decideConfirmation(first.id, { approved: true })
    const next = await question('run')
    expect(next.preview).toContain('since the last approval')
    expect(await spent()).toBeGreaterThan(atPause + 0.5)
    await client.decideConfirmation(next.id, { approved: false })
    expect(await ended).toMatchObject({ code: 'stopped' })
    await until(async () => (await client.getSession('run')).status === 'aborted')
    expect(await firings('budget')).toMatchObject([{ outcome: 'asked' }, { outcome: 'asked' }])
  })

  test('is stopped once it goes round in a loop', async () => {
    const { client, loop, firings } = await project({ loops: { metric: 'repeats', above: 3, action: 'stop' } })
    expect(await loop('run', { result: (step) => Math.min(step, 6) })).toMatchObject({ code: 'stopped' })
    const session = await client.getSession('run')
    expect(session.stopReason).toMatch(/has called search \d+ times in a row/)
    expect(session.resources.toolCalls).toBeGreaterThanOrEqual(10)
    expect(await firings('loops')).toHaveLength(1)
  })

  test("is stopped with its user's other runs, silent and later ones too", async () => {
    const { client, loop, post, firings } = await project({
      cap: { metric: 'cost', per: 'user', above: 0.3, action: 'stop' },
    })
    await post(...['ann', 'bob'].map((userId) => status(userId, 'running', { userId, stoppable: true })))
    expect(await loop('first', { userId: 'ann' })).toMatchObject({ code: 'stopped' })
    await until(async () => (await client.getSession('ann')).stopRequested)
    expect(await loop('later', { userId: 'ann' })).toMatchObject({ code: 'stopped' })
    expect((await client.getSession('bob')).stopRequested).toBeUndefined()
    expect(await firings('cap')).toHaveLength(1)
  })
})
