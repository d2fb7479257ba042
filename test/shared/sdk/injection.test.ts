import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { readAll, request, sessionUrl } from '../../e2e/pipeline/talk.js'
import { startStack } from '../../support/index.js'
import { ownTracer, replayed } from './replaying.js'

let stack
beforeAll(async () => {
  stack = await startStack()
})
afterAll(() => stack.stop())

/** Records an agent of one node. `ran` lists the calls that have really run since. */
async function record(run, variables = {}) {
  const tracer = ownTracer(stack.url)
  const ran = []
  const call = (name, args, result, options = {}) =>
    tracer.current().tool({ name, args, ...options }, () => {
      ran.push(name)
      return result()
    })
  const ask = (request, answer) =>
    tracer.current().model({ model: 'm', ...request }, (sent) => {
      ran.push(sent.model)
      sent.report({ usage: { inputTokens: 10, outputTokens: 5 } })
      return answer(sent)
    })
  const agent = tracer.agent('subject', {
    only: (node) => run({ node, call, ask, get: (key) => node.variables.get(key) }),
  })
  const { taskId, output } = await agent.run('input', { variables })
  await Promise.all([tracer.flush(), tracer.worker.ready()])
  ran.length = 0
  const replay = (edits = {}, id = taskId) => replayed(stack.url, id, { nodeId: 'only', ...edits })
  return { taskId, output, ran, replay }
}

const fail = (message) => Promise.reject(Object.assign(new Error(message), { status: 503 }))

describe('an unchanged replay', () => {
  it('runs nothing, costs nothing, is marked, and can itself be replayed', async () => {
    const { ran, replay, output } = await record(async ({ node, call, ask }) => {
      const found = await call('find', { z: 1, a: '\0' }, () => ({ zebra: Math.random(), a: '\0' }))
      const now = await node.command('now', null, Date.now)
      return ask({ messages: JSON.stringify([found, now]) }, () => `answer ${Math.random()}`)
    })
    const { sessionId, result } = await replay()
    expect([result, (await replay({}, sessionId)).result, ran]).toEqual([output, output, []])
    expect((await request(sessionUrl(stack.url, sessionId))).body.resources.totalTokens).toBe(0)
    const commits = (await readAll(stack.url, sessionId)).filter(({ type }) => type === 'command_committed')
    expect(commits.map(({ data }) => data.replayed)).toEqual([true, true, true])
  })

  it('gives back types and errors as they were', async () => {
    const seen = []
    const value = { at: new Date(5), ids: new Set([1n]), file: Buffer.from('x') }
    const { ran, replay } = await record(
      async ({ call, get }) => {
        const error = await call('flaky', 1, () => fail('down')).catch(({ message, status }) => [message, status])
        seen.push([await call('read', 1, () => value), await call('void', undefined, () => {}), error, get('value')])
      },
      { value },
    )
    await replay()
    expect([seen[1], ran]).toStrictEqual([[value, undefined, ['down', 503], value], []])
  })

  it('answers repeated calls in turn, and lets parallel ones finish in their first order', async () => {
    let counter = 0
    const { ran, replay, output } = await record(async ({ node, call, get }) => {
      const finished = [await call('next', {}, () => ++counter), await call('next', {}, () => ++counter)]
      let release
      const fastDone = new Promise((resolve) => {
        release = resolve
      })
      const write = (name) => node.variables.set('last', name) && name
      await Promise.all([
        call('job', 'slow', () => fastDone.then(() => write('slow'))).then((name) => finished.push(name)),
        call('job', 'fast', () => write('fast')).then((name) => release(finished.push(name))),
      ])
      return [...finished, get('last')]
    })
    expect(output).toEqual([1, 2, 'fast', 'slow', 'slow'])
    expect([(await replay()).result, ran]).toEqual([output, []])
  })

  it('makes the writes of a command: set, deleted, changed in place, nested, and said', async () => {
    const { ran, replay, output } = await record(
      async ({ node, call, get }) => {
        const cart = get('cart')
        await call('outer', 1, async () => {
          node.variables.delete('old')
          cart.push('through a closure')
          get('user').visits++
          node.conversation.push('said')
          await call('inner', 1, () => void node.variables.set('new', 1))
        })
        return [cart, Object.fromEntries(node.variables), [...node.conversation]]
      },
      { cart: [], old: 1, user: { visits: 0 } },
    )
    const cart = ['through a closure']
    expect(output).toEqual([cart, { cart, user: { visits: 1 }, new: 1 }, ['said']])
    expect([(await replay()).result, ran]).toEqual([output, []])
  })

  it('matches a large input and injects a large result', async () => {
    const { ran, replay } = await record(
      async ({ call }) => (await call('echo', 'x'.repeat(200_000), () => ['y'.repeat(200_000)]))[0].length,
    )
    expect([(await replay()).result, ran]).toEqual([200_000, []])
  })

  it('repeats a model failure that led to an answer, but asks again after one that did not', async () => {
    const fallback = await record(({ ask }) =>
      ask({}, () => fail('down')).catch(() => ask({ model: 'spare' }, () => 'ok')),
    )
    expect([(await fallback.replay()).result, fallback.ran]).toEqual(['ok', []])
    const outage = await record(({ ask }) => ask({}, () => fail('down')).catch(() => 'gave up'))
    await outage.replay()
    expect(outage.ran).toEqual(['m'])
  })
})

describe('a call with no record', () => {
  const pay = ({ call, get }) => call('pay', get('amount'), () => `paid ${get('amount')}`)
  const variables = { amount: 2 }

  it('stops the replay although the code catches the error, and nothing runs after it', async () => {
    const { ran, replay } = await record(
      async (tools) => {
        await pay(tools).catch(() => {})
        await tools.call('look', tools.get('amount'), () => 1, { readOnly: true }).catch(() => {})
        return 'all is well'
      },
      { amount: 1 },
    )
    expect(await replay({ variables })).toMatchObject({
      status: 'failed',
      code: 'new_side_effect',
      reason: expect.stringContaining('"pay"'),
    })
    expect(ran).toEqual([])
    expect((await replay({ variables, allowTools: ['pay'] })).status).toBe('completed')
    expect(ran).toEqual(['pay', 'look'])
  })

  it('takes its result from toolResults, as a recorded one does', async () => {
    const { ran, replay } = await record(pay, { amount: 1 })
    const toolResults = { pay: 'declined' }
    expect([(await replay({ toolResults })).result, (await replay({ toolResults, variables })).result]).toEqual([
      'declined',
      'declined',
    ])
    expect([(await replay({ allowTools: ['pay'] })).result, ran]).toEqual(['paid 1', []])
  })

  it('is new when the same call is made once more than before, whatever the tool is called', async () => {
    const { ran, replay } = await record(
      async ({ call, get }) => {
        for (let n = 0; n < get('amount'); n++) await call('constructor', 'same', () => n)
      },
      { amount: 1 },
    )
    expect([(await replay({ variables, toolResults: {} })).code, ran]).toEqual(['new_side_effect', []])
  })

  it('does not repeat the side effects inside an outer call that is allowed to run', async () => {
    const { ran, replay } = await record(
      ({ call, get }) => call('outer', get('amount'), () => call('inner', 1, Math.random)),
      { amount: 1 },
    )
    expect([(await replay({ variables, allowTools: ['outer'] })).status, ran]).toEqual(['completed', ['outer']])
  })

  it('is in doubt if it was emitted and never committed', async () => {
    let first = true
    const { ran, replay } = await record(async ({ call }) => {
      const sending = call('send', 1, () => (first ? new Promise(() => {}) : 'sent'))
      return first ? sleep(0) : sending
    })
    first = false
    expect([(await replay()).code, ran]).toEqual(['command_in_doubt', []])
    expect([(await replay({ allowTools: ['send'] })).result, ran]).toEqual(['sent', ['send']])
  })
})

describe('a result that was redacted', () => {
  const login = () => ({ accessToken: 'open-sesame' })

  it('is named, not injected, and its tool is not run again', async () => {
    const { ran, replay } = await record(async ({ call }) => (await call('login', 1, login)).accessToken.length)
    expect(await replay({ allowTools: ['login'] })).toMatchObject({
      code: 'result_unrestorable',
      reason: expect.stringContaining('result.accessToken'),
    })
    expect([(await replay({ toolResults: { login: { accessToken: 'abc' } } })).result, ran]).toEqual([3, []])
  })

  it('is fetched again from a read-only tool or a model', async () => {
    const { ran, replay } = await record(({ call, ask }) =>
      call('login', 1, login, { readOnly: true })
        .then(() => ask({}, login))
        .then(() => 1),
    )
    expect([(await replay()).status, ran]).toEqual(['completed', ['login', 'm']])
  })
})

it('asks the model again only for changed input, another model or prompt, or fresh', async () => {
  const { ran, replay } = await record(
    ({ ask, get }) =>
      ask(
        { system: 'old', messages: [get('topic')] },
        ({ model, system, messages }) => `${model} ${system} ${messages}`,
      ),
    { topic: 'tea', unused: 1 },
  )
  const answers = []
  for (const edits of [
    { variables: { unused: 2 } },
    { variables: { topic: 'milk' } },
    { systemPrompt: 'new' },
    { model: 'n' },
    { fresh: true },
  ]) {
    answers.push([(await replay(edits)).result, ran.splice(0).length])
  }
  expect(answers).toEqual([
    ['m old tea', 0],
    ['m old milk', 1],
    ['m new tea', 1],
    ['n old tea', 1],
    ['m old tea', 1],
  ])
})

it('replays a task that named its nodes as it went, once their code is registered', async () => {
  const tracer = ownTracer(stack.url)
  const nodes = { a: () => 1, b: (node) => node.results.get('a') + node.variables.get('n'), c: () => 0 }
  tracer.agent('steps', nodes)
  await tracer.task({ taskId: 'steps', agentName: 'steps', variables: { n: 1 } }, async (task) => {
    await task.node('a', nodes.a)
    await task.node('b', nodes.b)
    await task.node('c', nodes.c, { dependsOn: [] })
  })
  await Promise.all([tracer.flush(), tracer.worker.ready()])
  const replay = await replayed(stack.url, 'steps', { nodeId: 'a', cascade: true, variables: { n: 10 } })
  expect(replay.nodes).toEqual([
    { nodeId: 'a', result: 1 },
    { nodeId: 'b', result: 11 },
  ])
})
