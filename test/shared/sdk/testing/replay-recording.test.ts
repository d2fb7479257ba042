import { AsyncResource } from 'node:async_hooks'
import { randomUUID } from 'node:crypto'
import { readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { gzipSync } from 'node:zlib'
import { stepCountIs } from 'ai'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { traceAi } from '../../../../shared/sdk/integrations/ai/index.js'
import { replayRecording } from '../../../../shared/sdk/testing/index.js'
import { defineLoop, exportToFile, spansOf } from '../../../functions/replay/loop-agent.js'
import { configTools, LIST, modelAt } from '../chat/configs-agent.js'
import { call, diamondEko, diamondScript, linesOf, text, tool } from '../integrations/eko/diamond.js'
import { setUpRig, solo } from '../integrations/eko/rig.js'
import { ownTracer } from '../replaying.js'

const rig = setUpRig()
const NONE = { model: 0, tool: 0 }

async function exported(run) {
  const id = randomUUID()
  await run(id)
  await Promise.all([rig.tracer.flush(60_000), rig.tracer.worker.ready()])
  return { id, file: await exportToFile(rig.client, id) }
}

/** The loop on a tracer whose server is a listener that notes every request. */
async function todaysLoop() {
  const requests = []
  const server = createServer((request, response) => requests.push(request.url) && response.end())
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  onTestFinished(() => void server.close())
  const tracer = ownTracer(`http://127.0.0.1:${server.address().port}`)
  const loop = defineLoop(tracer)
  loop.code.system = () => 'It is 09:00. Be exact.'
  return { ...loop, tracer, requests }
}

describe('a loop', () => {
  let id, file
  beforeAll(async () => {
    const { agent, code } = defineLoop(rig.tracer)
    code.system = () => 'It is 09:00. Be exact.'
    ;({ id, file } = await exported((taskId) => agent.run('Go', { taskId })))
  })

  test('gives its output, runs nothing and sends nothing, not even for a task inside it', async () => {
    const { agent, code, tracer, news, requests } = await todaysLoop()
    code.beforeStep = () => tracer.task({}, () => {})
    expect(await replayRecording(file, agent)).toMatchObject({
      output: 'small: 2,sent,0',
      calls: { injected: { model: 4, tool: 3 }, live: NONE },
      warnings: [],
    })
    expect(await tracer.shutdown()).toEqual({ sent: 0, dropped: 0, pending: 0 })
    expect([news(), requests]).toEqual([[], []])
  })

  test('fails at the first call that differs, with the difference and without the ignored text', async () => {
    const { agent, code } = await todaysLoop()
    code.system = () => 'It is 17:45. Be exact.'
    await expect(replayRecording(file, agent)).rejects.toMatchObject({
      code: 'not_recorded',
      message: expect.stringMatching(/^Call 1 .*- "It is 09:00.*\+ "It is 17:45/s),
    })
    expect((await replayRecording(file, agent, { ignore: /\d\d:\d\d/ })).calls.live).toEqual(NONE)
    code.beforeStep = async (step) =>
      void (step === 2 && Object.assign(code, { system: () => 'It is 17:45. Be kind.' }))
    await expect(replayRecording(file, agent, { ignore: /\d\d:\d\d/ })).rejects.toThrow(
      /^Call 5 .*<ignored>\. Be kind/s,
    )
  })

  test('with fresh asks the model and keeps the tools injected, from the start or from a call', async () => {
    const { agent, news } = await todaysLoop()
    expect((await replayRecording(file, agent, { fresh: true })).calls.injected).toEqual({ model: 0, tool: 3 })
    expect(news()).toEqual(['small 0', 'small 1', 'small 2', 'small 3'])
    await replayRecording(file, agent, { fresh: true, from: (await spansOf(rig.client, id, 'llm'))[3] })
    expect(news()).toEqual(['small 3'])
  })

  test('does not run a side effect that has lost its async context', async () => {
    const { agent, code, tools, news, requests } = await todaysLoop()
    code.beforeStep = AsyncResource.bind(() => tools.send_mail({ to: 'bob' }))
    await expect(replayRecording(file, agent, { strict: false })).rejects.toMatchObject({ code: 'new_side_effect' })
    expect([news(), requests]).toEqual([[], []])
  })

  test("passes on the agent's own error", async () => {
    const { agent, code } = await todaysLoop()
    const error = new RangeError('A bug')
    code.beforeStep = () => Promise.reject(error)
    await expect(replayRecording(file, agent)).rejects.toBe(error)
  })

  const linesIn = (saved) => saved.trimEnd().split('\n')
  async function replaySaved(save) {
    const copy = rig.newFile()
    writeFileSync(copy, save(readFileSync(file, 'utf8')))
    return replayRecording(copy, (await todaysLoop()).agent)
  }

  test.each([
    ['a BOM, CRLF and blank lines', (saved) => `\ufeff${saved.replaceAll('\n', '\r\n\r\n')}`],
    ['UTF-16', (saved) => Buffer.from(`\ufeff${saved}`, 'utf16le')],
    ['a formatted array', (saved) => JSON.stringify(JSON.parse(`[${linesIn(saved)}]`), null, 2)],
    ['gzip', (saved) => gzipSync(saved)],
    ['every line twice', (saved) => saved + saved],
  ])('is read from a file with %s', async (_, save) => {
    expect((await replaySaved(save)).output).toBe('small: 2,sent,0')
  })

  test.each([
    [/it is empty/, () => '\n'],
    [/line 3 is cut off/, (saved) => linesIn(saved).slice(0, 3).join('\n').slice(0, -9)],
    [/more than one session/, (saved) => saved + saved.replaceAll(id, 'other')],
    [/without --no-contexts/, (saved) => saved.replaceAll('"context":', '"gone":')],
  ])('is refused with %s', (message, save) => expect(replaySaved(save)).rejects.toThrow(message))

  test('is refused for another agent, or with an unknown option', async () => {
    await expect(
      replayRecording(
        file,
        rig.tracer.agent('other', () => 1),
      ),
    ).rejects.toThrow('the agent "loop"')
    await expect(replayRecording(file, (await todaysLoop()).agent, { ignor: 'x' })).rejects.toThrow('ignor')
  })
})

test('an Eko graph replays whole, from a file and on the server', async () => {
  rig.script(diamondScript)
  const effects = rig.newFile()
  const eko = rig.tracer.enable(diamondEko(rig.model.baseUrl, effects))
  let result
  const { id, file } = await exported(async (taskId) => {
    ;({ result } = await eko.run('Go', taskId, { tone: 'calm' }))
  })
  const { requests } = rig.model.served
  const { output, calls } = await replayRecording(file, eko)
  expect([output, calls.live]).toEqual([result, NONE])
  expect(await rig.replay(id, { strict: true })).toMatchObject({ result, calls, reachedEnd: true })
  expect([rig.model.served.requests, linesOf(effects).length]).toEqual([requests, 4])
})

test("Eko takes a system prompt, a model and a tool's fix from a call on", async () => {
  let answer = 'old'
  const report = ({ system, model, toolResults }) => ({ text: `${system === 'SHOUT'} ${model} ${toolResults}` })
  rig.script(solo(call('look', { n: 1 }), call('look', { n: 2 }), report))
  const eko = rig.tracer.enable(rig.soloEko([tool('look', async () => text(answer), { readOnly: true })]))
  const { id } = await exported((taskId) => eko.run('Go', taskId))
  answer = 'new'
  const [, , from] = await spansOf(rig.client, id, 'llm')
  expect(await rig.replay(id, { from, systemPrompt: 'SHOUT', model: 'large', rerunTools: ['look'] })).toMatchObject({
    result: 'true large old,new',
    calls: { injected: { model: 1, tool: 1 }, live: { model: 2, tool: 1 } },
    warnings: [],
  })
})

test("the AI SDK's loop replays from a file, and from a call with another model", async () => {
  rig.script(({ step, model }) => (step < 2 ? { toolCalls: [LIST] } : { text: `Done by ${model}` }))
  const runs = []
  const options = {
    model: modelAt(rig.model.baseUrl),
    tools: configTools((name) => void runs.push(name)),
    stopWhen: stepCountIs(5),
  }
  const { generateText } = traceAi(rig.tracer)
  const agent = rig.tracer.agent('ai', async ({ input }) => (await generateText({ ...options, prompt: input })).text)
  const { id, file } = await exported((taskId) => agent.run('List', { taskId }))
  expect(await replayRecording(file, agent)).toMatchObject({ output: 'Done by gpt-4o', calls: { live: NONE } })
  const [, , from] = await spansOf(rig.client, id, 'llm')
  expect((await rig.replay(id, { from, model: 'large' })).result).toBe('Done by large')
  expect([rig.model.served.requests, runs.length]).toEqual([4, 2])
})
