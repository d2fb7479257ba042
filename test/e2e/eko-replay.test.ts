import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { startScriptedModel } from '../../infra/demo/model/scripted-model.js'
import { createClient } from '../../shared/client/index.js'
import { diamondScript, linesOf } from '../shared/sdk/integrations/eko/diamond.js'
import { ofType, replay } from '../shared/sdk/integrations/eko/rig.js'
import { spawnScript, startBackends, startInstance, tempFolder } from '../support/index.js'
import { readAll, stored, trim } from './pipeline/talk.js'

const CALM = 'B is calm by main: appended'
const joined = (b) => `D saw A done: appended | ${b} | C done: appended`
const IDS = ['same', 'serial', 'variable', 'prompt', 'model', 'result', 'map', 'allow', 'doubt', 'large']

let backends, instance, client, model, file, worker, recorded
let written = 0

const start = (options) =>
  spawnScript('test/shared/sdk/integrations/eko/diamond-process.ts', [JSON.stringify({ ...model, file, ...options })])

/** The model's requests and the file's new lines while `work` runs. */
async function effectsOf(work) {
  const before = model.served.requests
  const outcome = await work()
  const lines = linesOf(file).slice(written)
  written += lines.length
  return { ...outcome, requests: model.served.requests - before, lines }
}

const replayOf = (id, node, edits = {}) =>
  effectsOf(() => replay(client, id, { nodeId: `${id}-0${'ABCD'.indexOf(node)}`, ...edits }))

// Every replay below comes after the recording process has exited, the servers have restarted and the stream has
// been trimmed. It is asked of a new instance and runs in a new process.
beforeAll(async () => {
  backends = await startBackends()
  model = await startScriptedModel({ script: diamondScript })
  file = join(await tempFolder(), 'lines')
  const first = await startInstance(backends)
  const tasks = IDS.map((id) => ({
    id,
    variables: { agentParallel: id !== 'serial' },
    padding: id === 'large' ? 20_000_000 : 0,
  }))
  const { stdout, stderr, code } = await start({ tracer: { url: first.url }, tasks }).exited
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
  recorded = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).result)
  written = linesOf(file).length
  await stored(first.url)
  await trim(first.deps)
  await first.stop()
  await backends.nats.restart()
  instance = await startInstance(backends, { workerTimeoutMs: 60_000 })
  client = createClient({ url: instance.url })
  worker = start({ tracer: { natsUrl: backends.natsUrl } })
  await worker.waitFor(/serving/)
}, 240_000)

afterAll(async () => {
  await worker?.kill()
  await instance?.stop()
  await model.stop()
  await backends.stop()
})

describe('replaying real Eko, A → (B, C) → D', () => {
  it('gives the same B with no request and no side effect, at no cost, and leaves the original alone', async () => {
    expect(recorded).toEqual(IDS.map(() => joined(CALM)))
    const original = await readAll(instance.url, 'same')
    const outcome = await replayOf('same', 'B')
    expect(outcome).toMatchObject({ status: 'completed', result: CALM, requests: 0, lines: [] })
    const session = await client.getSession(outcome.sessionId)
    expect(session).toMatchObject({ status: 'completed', replayOf: 'same', resources: { totalTokens: 0 } })
    const tools = ofType(await readAll(instance.url, outcome.sessionId), 'tool_call_complete')
    expect(tools.map(({ replayed }) => replayed)).toEqual([true, true])
    const { variables } = await client.getNodeState(outcome.sessionId, { nodeId: 'same-01' })
    expect(variables).toEqual([{ key: 'wrote B', after: true }])
    expect(await readAll(instance.url, 'same')).toEqual(original)
  })

  it.each(['same', 'serial'])('gives the same D in a cascade from A (%s)', async (id) => {
    expect(await replayOf(id, 'A', { cascade: true })).toMatchObject({ result: joined(CALM), requests: 0, lines: [] })
  })

  it("gives a model that is asked again the original's prompt", async () => {
    for (const id of ['same', 'serial']) {
      const promptOfD = async (session) =>
        ofType(await readAll(instance.url, session), 'prompt_build')
          .find(({ agentId }) => agentId === 'D')
          .text.replace(/Current datetime: .*/, '')
      const outcome = await replayOf(id, 'D', { fresh: true })
      expect(outcome).toMatchObject({ result: joined(CALM), requests: 2, lines: [] })
      expect(await promptOfD(outcome.sessionId)).toBe(await promptOfD(id))
    }
  })

  it.each([
    ['variable', { variables: { tone: 'wild' } }, 'B is wild by main: appended', 5],
    ['prompt', { systemPrompt: 'SHOUT' }, 'B is LOUD by main: appended', 5],
    ['model', { model: 'spare' }, 'B is calm by spare-model: appended', 5],
  ])('asks again with a changed %s, and D sees the new B and the original C', async (id, edits, b, requests) => {
    const outcome = await replayOf(id, 'B', { ...edits, cascade: true })
    expect(outcome).toMatchObject({ status: 'completed', result: joined(b), requests, lines: [] })
    expect(outcome.nodes.map(({ nodeId }) => nodeId)).toEqual([`${id}-01`, `${id}-03`])
  })

  it("puts a given result in place of a tool's", async () => {
    const outcome = await replayOf('result', 'B', { toolResults: { append: 'disk full' } })
    expect(outcome).toMatchObject({ result: 'B is calm by main: disk full', requests: 1, lines: [] })
  })

  it('remaps B and C and clears D when A is replayed alone', async () => {
    const before = (await client.listSnapshots('map')).map
    await replayOf('map', 'A')
    const { map } = await client.listSnapshots('map')
    expect(Object.keys(map).sort()).toEqual(['map-00', 'map-01', 'map-02'])
    expect(map['map-01']).toBe(map['map-02'])
    expect(map['map-01']).not.toBe(before['map-01'])
    await expect(replayOf('map', 'D')).rejects.toMatchObject({
      status: 409,
      message: expect.stringMatching(/map-0[12]/),
    })
    for (const node of 'BC') await replayOf('map', node)
    expect(await replayOf('map', 'D')).toMatchObject({ result: joined(CALM), requests: 0, lines: [] })
  })

  it('stops at a new side effect, and runs it once when it is allowed', async () => {
    const variables = { tone: 'new line' }
    const stopped = await replayOf('allow', 'B', { variables })
    expect(stopped).toMatchObject({ status: 'failed', code: 'new_side_effect', requests: 2, lines: [] })
    expect(stopped.reason).toMatch(/"append".*allowTools/)
    const allowed = await replayOf('allow', 'B', { variables, allowTools: ['append'] })
    expect(allowed).toMatchObject({ status: 'completed', lines: ['B again'] })
  })

  it('does not run a command that was emitted and never committed', async () => {
    const exported = await (await client.exportSession('doubt', { format: 'jsonl' })).text()
    const events = exported
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
    const cut = events.findIndex(({ type, data }) => type === 'tool_call_start' && data.agentId === 'D')
    await client.postEvents(events.slice(0, cut).map((event) => ({ ...event, sessionId: 'crashed' })))
    const outcome = await effectsOf(() => replay(client, 'crashed', { nodeId: 'doubt-03' }))
    expect(outcome).toMatchObject({ status: 'failed', code: 'command_in_doubt', lines: [] })
  })

  it('works with a snapshot of 20 MB', async () => {
    const outcome = await replayOf('large', 'B')
    expect(outcome).toMatchObject({ status: 'completed', result: CALM, requests: 0, lines: [] })
    const { after } = await client.getNodeState(outcome.sessionId, { nodeId: 'large-01' })
    expect((await client.getVariables(after, { keys: 'large' })).variables.large).toHaveLength(20_000_000)
  })
})
