import { AsyncResource } from 'node:async_hooks'
import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { coreOf } from '../../../shared/sdk/core-of.js'
import { ownTracer } from '../../shared/sdk/replaying.js'
import { spawnCli, spawnScript, startStack, tempFolder, until } from '../../support/index.js'
import { decide, pendingIn, untilStatus } from '../confirm/talk.js'
import { effectsIn } from './diamond.js'
import { defineLoop, spansOf } from './loop-agent.js'
import { timeMachine } from './time-machine.js'

let stack, client, machine
beforeAll(async () => {
  stack = await startStack({ workerTimeoutMs: 6000 })
  ;[client, machine] = [createClient({ url: stack.url }), timeMachine(stack.url)]
})
afterAll(() => stack?.stop())

const newTracer = (options = {}) => ownTracer(stack.url, { timeoutMs: 60_000, ...options })
const calls = ([model, tool], [liveModel, liveTool]) => ({
  injected: { model, tool },
  live: { model: liveModel, tool: liveTool },
})

async function record(tracer, run) {
  const id = randomUUID()
  await run(id).catch(() => {})
  await Promise.all([tracer.flush(), tracer.worker.ready()])
  return { id, replay: (body = {}) => machine.replay(id, body) }
}

async function recordLoop(changes = {}) {
  const tracer = newTracer()
  const loop = defineLoop(tracer)
  Object.assign(loop.code, changes)
  const run = await record(tracer, (taskId) => loop.agent.run('Go', { taskId }))
  loop.news()
  return { ...loop, ...run, tracer }
}

describe('an agent that is one function', () => {
  test('replays whole, and says that everything was injected', async () => {
    const { replay, news } = await recordLoop()
    const expected = { result: 'small: 2,sent,0', calls: calls([4, 3], [0, 0]), reachedEnd: true }
    expect(await replay({ strict: true })).toMatchObject({ ...expected, inherited: [], warnings: [] })
    expect(news()).toEqual([])
  })

  test('a fixed readOnly tool runs with rerunTools, and allowTools alone gets a hint', async () => {
    const { replay, code } = await recordLoop()
    code.add = (a, b) => a + b
    expect(await replay({ fresh: true, allowTools: ['add'] })).toMatchObject({
      result: 'small: 2,sent,0',
      calls: calls([0, 3], [4, 0]),
      warnings: [expect.stringMatching(/"add" was injected.*rerunTools/)],
    })
    expect(await replay({ rerunTools: ['add'] })).toMatchObject({
      result: 'small: 8,sent,2',
      calls: calls([1, 1], [3, 2]),
    })
  })

  test('a side effect is rerun only if it is allowed too, and once for two replays that overlap', async () => {
    const { id, replay, code, news } = await recordLoop()
    expect(await replay({ rerunTools: ['send_mail'] })).toMatchObject({ code: 'new_side_effect' })
    expect(news()).toEqual([])
    const body = { rerunTools: ['send_mail'], allowTools: ['send_mail'] }
    let second
    code.mailing = () => until(() => second)
    const first = await machine.ask(id, body)
    second = await machine.ask(id, body)
    const ended = await Promise.all([first, second].map(({ body }) => machine.settle(body)))
    expect(ended).toMatchObject([
      { calls: calls([4, 2], [0, 1]) },
      { status: 'completed', calls: calls([4, 3], [0, 0]) },
    ])
    expect(news()).toEqual(['mail ada'])
  })

  test('from the third model call with another model, two are injected and two are asked', async () => {
    const { id, replay, news } = await recordLoop()
    const from = (await spansOf(client, id, 'llm'))[2]
    const ended = await replay({ from, model: 'large' })
    expect(ended).toMatchObject({ result: 'large: 2,sent,0', calls: calls([2, 3], [2, 0]), warnings: [] })
    expect(news()).toEqual(['large 2', 'large 3'])
    const again = await machine.replay(ended.sessionId, { strict: true })
    expect(again).toMatchObject({ result: ended.result, inherited: [{ replayId: ended.replayId, model: 'large' }] })
    expect(await machine.replay(ended.sessionId, { base: 'recording' })).toMatchObject({
      result: 'small: 2,sent,0',
      inherited: [],
    })
    expect(await machine.ask(id, { from: 'nothing' })).toMatchObject({ status: 404, body: { code: 'call_not_found' } })
  })

  test('calls before from are injected whatever the edits, and whatever the code now sends', async () => {
    const { id, replay, code, news } = await recordLoop()
    const from = (await spansOf(client, id, 'tool'))[2]
    expect((await replay({ from, toolResults: { add: 9 }, fresh: true })).result).toBe('small: 2,sent,9')
    expect(news()).toEqual(['small 3'])
    code.system = () => 'Be kind.'
    expect(await replay({ from })).toMatchObject({
      calls: calls([3, 3], [1, 0]),
      warnings: [expect.stringMatching(/before "from" had other input/)],
    })
  })

  test('goes on past a crash, and names the new side effect so that it can be supplied or allowed', async () => {
    const crash = async (step) => step === 1 && Promise.reject(new Error('A bug'))
    const { replay, code, news } = await recordLoop({ beforeStep: crash })
    code.beforeStep = async () => {}
    const stopped = await replay({ cascade: true })
    expect(stopped).toMatchObject({ code: 'new_side_effect', reachedEnd: false })
    expect(stopped.stoppedAt).toMatchObject({ kind: 'tool', name: 'send_mail', args: { to: 'ada' } })
    expect((await replay({ toolResults: { [stopped.stoppedAt.id]: 'faked' } })).result).toBe('small: 2,faked,0')
    expect(await replay({ allowTools: ['send_mail'] })).toMatchObject({ result: 'small: 2,sent,0', reachedEnd: true })
    expect(news().filter((line) => line.startsWith('mail'))).toEqual(['mail ada'])
  })

  test('a tool that crashed the run fails again from its record, with a hint', async () => {
    const { replay, code } = await recordLoop({ add: () => JSON.parse('') })
    code.add = (a, b) => a + b
    expect(await replay()).toMatchObject({
      code: 'node_failed',
      warnings: [expect.stringMatching(/"add", got its recorded error.*rerunTools/)],
    })
    expect((await replay({ rerunTools: ['add'], allowTools: ['send_mail'] })).result).toBe('small: 8,sent,2')
  })

  test('from a call inside a tool runs that tool only if it may, and injects what it did before', async () => {
    const tracer = newTracer()
    const asked = []
    const ask = (task, text) =>
      task.model({ model: 'small', messages: [text] }, ({ model }) => asked.push(text) && model)
    const agent = tracer.agent('boss', async (task) => [
      await ask(task, 'outer'),
      await task.tool({ name: 'delegate' }, async () => [await ask(task, 'first'), await ask(task, 'second')]),
    ])
    const { id, replay } = await record(tracer, (taskId) => agent.run('Go', { taskId }))
    const body = { from: (await spansOf(client, id, 'llm'))[2], model: 'large' }
    expect(await replay(body)).toMatchObject({ code: 'new_side_effect', stoppedAt: { name: 'delegate' } })
    expect((await replay({ ...body, allowTools: ['delegate'] })).result).toEqual(['small', ['small', 'large']])
    expect(asked).toEqual(['outer', 'first', 'second', 'second'])
  })

  test('strict runs nothing, and says what differs', async () => {
    const { id, replay, code, news } = await recordLoop()
    code.system = () => 'Be kind.'
    const { code: failure, reason } = await replay({ strict: true })
    expect([failure, news()]).toEqual(['not_recorded', []])
    expect(reason).toMatch(/^Call 1 .*at \[0\]\.content\n {2}- "Be exact\."\n {2}\+ "Be kind\."$/s)
    expect((await machine.ask(id, { strict: true, fresh: true })).status).toBe(400)
  })

  test('a misspelt name in toolResults gets a warning with the near name', async () => {
    const { replay } = await recordLoop()
    expect((await replay({ toolResults: { sendmail: 1 } })).warnings).toEqual([
      'toolResults has "sendmail", which applied to no call. Did you mean "send_mail"?',
    ])
  })

  test('resumes after an approval in another process, and then replays', async () => {
    const [id, file] = [randomUUID(), join(tempFolder(), 'effects')]
    const spawn = (...args) => {
      const script = spawnScript('test/functions/replay/loop-worker.ts', [id, file, ...args], {
        env: { TRACEWIRE_URL: stack.url },
      })
      onTestFinished(() => script.kill().then(() => {}))
      return script
    }
    const first = spawn(id)
    const confirmation = await pendingIn(stack.url, id)
    await first.kill()
    spawn()
    await decide(stack.url, confirmation.id, { approved: true })
    await untilStatus(stack.url, id, 'completed')
    expect(await machine.replay(id, { strict: true })).toMatchObject({
      result: 'shipped',
      calls: calls([3, 3], [0, 0]),
    })
    expect(effectsIn(file)).toEqual(['asked test', 'test', 'asked prod', 'prod', 'asked docs', 'docs'])
  })

  test('Ctrl-C on tracewire replay cancels it, and its id was printed at the start', async () => {
    const { id, code, news } = await recordLoop()
    let waiting = false
    code.beforeStep = async (step, { task }) => {
      waiting = step === 1
      if (waiting) await until(() => task.stopped)
    }
    const cli = spawnCli(['replay', id, '--fresh'], { env: { TRACEWIRE_URL: stack.url } })
    const [, replayId] = await cli.waitFor(/Started replay (\w+)/)
    await until(() => waiting)
    expect((await cli.stop('SIGINT')).code).toBe(1)
    expect([(await client.getReplay(replayId)).code, news()]).toEqual(['cancelled', ['small 0']])
  })
})

describe('a side effect outside the replayed task', () => {
  test.each(['a nested task', 'another tracer'])('stops the replay when it is called through %s', async (way) => {
    const [tracer, other] = [newTracer(), newTracer()]
    let sent = 0
    const mail = (way === 'another tracer' ? other : tracer).wrapTool('mail', () => ++sent)
    const call = way === 'another tracer' ? mail : () => tracer.task({}, () => mail())
    const agent = tracer.agent('outer', () => call().catch(() => 'swallowed'))
    const { replay } = await record(tracer, (taskId) => agent.run('Go', { taskId }))
    const stopped = await replay()
    expect(stopped).toMatchObject({ code: 'new_side_effect', stoppedAt: { name: 'mail' } })
    expect((await replay({ toolResults: { [stopped.stoppedAt.id]: 7 } })).result).toBe(7)
    expect(sent).toBe(1)
  })

  test('is reported if it has lost its async context in a process that also does real work', async () => {
    const tracer = newTracer()
    const mail = AsyncResource.bind(tracer.wrapTool('mail', () => 'sent'))
    const agent = tracer.agent('lost', () => mail())
    const { replay } = await record(tracer, (taskId) => agent.run('Go', { taskId }))
    expect((await replay()).warnings).toEqual([expect.stringMatching(/"mail" ran outside any task/)])
  })
})

describe('a graph', () => {
  async function recordChain() {
    const tracer = newTracer()
    const agent = tracer.agent('chain', {
      a: { name: 'First', run: ({ variables }) => variables.get('tone') },
      side: { name: 'Twin', run: () => 'side' },
      b: { name: 'Twin', dependsOn: ['a', 'side'], run: ({ results }) => `${results.get('a')} ${results.get('side')}` },
    })
    return record(tracer, (taskId) => agent.run('Go', { taskId, variables: { tone: 'calm' } }))
  }

  test('names the edit that it inherits, and base recording gives the original and leaves the map alone', async () => {
    const { id, replay } = await recordChain()
    const edit = await replay({ nodeId: 'a', cascade: true, variables: { tone: 'loud' } })
    const inherited = [{ replayId: edit.replayId, nodeId: 'a', edited: ['variables'], variables: ['tone'] }]
    expect(await replay({ nodeId: 'b' })).toMatchObject({ result: 'loud side', inherited })
    const { map } = await machine.snapshots(id)
    expect(await replay({ nodeId: 'b', base: 'recording' })).toMatchObject({ result: 'calm side', inherited: [] })
    expect(await replay({ base: 'recording', variables: { tone: 'odd' } })).toMatchObject({
      result: 'odd side',
      reachedEnd: true,
    })
    expect((await machine.snapshots(id)).map).toEqual(map)
  })

  test('takes a node by its name if that is unique', async () => {
    const { id, replay } = await recordChain()
    expect(await replay({ nodeId: 'First' })).toMatchObject({ nodeId: 'a', result: 'calm', reachedEnd: false })
    expect(await machine.ask(id, { nodeId: 'Twin' })).toMatchObject({ status: 409, body: { code: 'node_ambiguous' } })
  })

  test('that was never declared and crashed says that its cascade is incomplete', async () => {
    const tracer = newTracer()
    tracer.agent('steps', { one: () => 1, two: () => 2, three: () => 3 })
    const { replay } = await record(tracer, (taskId) =>
      tracer.task({ taskId, agentName: 'steps' }, async (task) => {
        await task.node('one', () => 1)
        await task.node('two', () => Promise.reject(new Error('A bug')))
      }),
    )
    expect(await replay({ nodeId: 'two', cascade: true })).toMatchObject({
      status: 'completed',
      reachedEnd: false,
      warnings: [expect.stringContaining('incomplete')],
    })
  })
})

test('a run that cannot be replayed shows the lines that would make it so', async () => {
  const tracer = newTracer()
  const { id } = await record(tracer, (taskId) => tracer.task({ taskId, agentName: 'plain' }, () => 1))
  const { status, body } = await machine.ask(id, {})
  expect([status, body.error]).toEqual([409, expect.stringContaining('tracer.agent("plain", async (task) => {')])
})

test('a job has version 1, the only one that a 0.1.0 worker takes, unless that worker would run it wrongly', async () => {
  const { id, tracer } = await recordLoop()
  const versions = []
  coreOf(tracer).worker.handle('replay', async ({ payload }) => void versions.push(payload.version))
  const [from] = await spansOf(client, id, 'llm')
  const newer = [{ from }, { strict: true }, { rerunTools: ['add'] }, { toolResults: { 'new-call:x': 1 } }]
  for (const [place, body] of [{ base: 'recording', model: 'large' }, ...newer].entries()) {
    // This handler writes no event, so the replay never ends.
    expect(await machine.ask(id, body)).toMatchObject({ status: 202 })
    await until(() => versions.length > place)
  }
  expect(versions).toEqual([1, 2, 2, 2, 2])
})
