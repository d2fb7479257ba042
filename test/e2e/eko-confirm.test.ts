import { describe, expect, it, onTestFinished } from 'vitest'
import { createTracer } from '../../shared/sdk/index.js'
import { diamondEko, diamondScript, linesOf } from '../shared/sdk/integrations/eko/diamond.js'
import { ofType, setUpRig, statusesOf } from '../shared/sdk/integrations/eko/rig.js'
import { spawnScript, until } from '../support/index.js'

const rig = setUpRig()
const PROMPT = 'Run the risky diamond'
const resultWith = (c) => `D saw A done: appended | B is calm by main: appended | C done: ${c}`

function start(options) {
  const script = spawnScript('test/shared/sdk/integrations/eko/diamond-process.ts', [
    JSON.stringify({ ...rig.model, ...options }),
  ])
  onTestFinished(() => script.kill())
  return script
}

async function pending(sessionId) {
  const list = () => rig.client.listConfirmations({ sessionId, status: 'pending' })
  const confirmation = await until(async () => (await list()).confirmations[0], 'a confirmation', 100_000)
  await until(async () => (await rig.client.getSession(sessionId)).status === 'paused')
  return confirmation
}

async function finished(id) {
  await until(async () => (await rig.client.getSession(id)).status === 'completed', 'the end of the run', 100_000)
  const read = await rig.read(id)
  expect(statusesOf(read.events).filter((status) => status === 'error' || status === 'aborted')).toEqual([])
  expect(read.chain.errors).toEqual([])
  return read
}

describe('a risky Eko tool', () => {
  it('waits in place, runs once when approved, and not again in a replay', async () => {
    rig.script(diamondScript)
    const file = rig.newFile()
    const running = rig.tracer.enable(diamondEko(rig.model.baseUrl, file)).run(PROMPT, 'wait', { tone: 'calm' })
    const confirmation = await pending('wait')
    expect(confirmation).toMatchObject({ toolName: 'erase', arguments: { path: '/configs' }, userMessage: PROMPT })
    expect(linesOf(file)).toEqual(['A', 'B', 'C'])
    await rig.client.decideConfirmation(confirmation.id, { approved: true })
    expect((await running).result).toBe(resultWith('erased'))
    await finished('wait')
    expect(await rig.replay('wait', { nodeId: 'wait-02' })).toMatchObject({ result: 'C done: erased' })
    expect(linesOf(file)).toEqual(['A', 'B', 'C', 'erased /configs', 'D'])
  })

  it('does not run when the task is aborted while it waits', async () => {
    rig.script(diamondScript)
    const file = rig.newFile()
    const eko = rig.tracer.enable(diamondEko(rig.model.baseUrl, file))
    const running = eko.run(PROMPT, 'abort', { tone: 'calm' })
    const { id } = await pending('abort')
    eko.abortTask('abort')
    expect(await running).toMatchObject({ stopReason: 'abort' })
    await expect(rig.client.decideConfirmation(id, { approved: true })).rejects.toMatchObject({ status: 409 })
    expect((await rig.read('abort')).session.status).toBe('aborted')
    expect(linesOf(file)).toEqual(['A', 'B', 'C'])
  })

  it('finishes in another process after a kill, repeating no tool and no model call', async () => {
    rig.script(diamondScript)
    const shared = { tracer: { url: rig.stack.url, app: 'killed' }, file: rig.newFile() }
    const first = start({ ...shared, tasks: [{ id: 'killed', prompt: PROMPT }] })
    const { id } = await pending('killed')
    await first.kill()
    await rig.client.decideConfirmation(id, { approved: true })
    start(shared)

    const { events, session, chain } = await finished('killed')
    expect(chain.session.agentResponse).toBe(resultWith('erased'))
    expect(linesOf(shared.file)).toEqual(['A', 'B', 'C', 'erased /configs', 'D'])
    expect(ofType(events, 'agent_start').map(({ agentId }) => agentId)).toEqual(['A', 'B', 'C', 'D'])
    const { requests, inputTokens, outputTokens } = rig.model.served
    expect(requests).toBe(11)
    expect(session.resources).toMatchObject({ llmCalls: requests, inputTokens, outputTokens, toolCalls: 6 })
  })

  it('is handed over at shutdown, and a denial reaches the model in an agent that lost the flag', async () => {
    // B's last answer is held back, so that a parallel agent is in the middle of a model call at the hand-over.
    let held = 0
    const hold = () => (held++ ? undefined : new Promise(() => {}))
    rig.script((turn) => ({
      ...diamondScript(turn),
      beforeEnd: turn.task === 'B' && turn.step === 2 ? hold : undefined,
    }))
    const [options, file] = [{ url: rig.stack.url, app: 'handed' }, rig.newFile()]
    const [first, second] = [createTracer(options), createTracer(options)]
    onTestFinished(() => second.shutdown())
    const eko = first.enable(diamondEko(rig.model.baseUrl, file))
    const running = eko.run(PROMPT, 'handed', { tone: 'calm', agentParallel: true })
    const { id } = await pending('handed')
    await until(() => held)
    await first.shutdown()
    expect(await running).toMatchObject({ success: false, stopReason: 'abort' })
    expect((await rig.client.getSession('handed')).status).toBe('paused')

    second.enable(diamondEko(rig.model.baseUrl, file, { risky: false }))
    await rig.client.decideConfirmation(id, { approved: false, reason: 'Keep them' })
    const { chain } = await finished('handed')
    expect(chain.session.agentResponse).toMatch(/B is calm .* C done: .*Keep them/)
    expect(chain.modelCalls.filter(({ success }) => !success)).toEqual([])
    expect(linesOf(file).sort()).toEqual(['A', 'B', 'C', 'D'])
  })
})
