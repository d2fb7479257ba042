import { buildSimpleAgentWorkflow } from '@eko-ai/eko'
import { describe, expect, it } from 'vitest'
import { ekoPlan } from '../../../../../infra/demo/model/eko-plan.js'
import { createTracer } from '../../../../../shared/sdk/index.js'
import { until } from '../../../../support/index.js'
import { call, diamondEko, diamondScript, linesOf, text, tool } from './diamond.js'
import { ofType, SOLO_PLAN, setUpRig, solo, statusesOf } from './rig.js'

const rig = setUpRig()
const noop = tool('noop', async () => text('ok'))
const never = () => new Promise(() => {})

/** A callback that acts once, when an agent's first text has arrived. */
function onFirstText(act) {
  let acted = false
  return {
    async onMessage(message) {
      if (acted || message.type !== 'text' || !message.text) return
      acted = true
      act()
    },
  }
}

describe('the status of an Eko task', () => {
  it('is aborted after an abort in step 2, with the usage of step 1 kept and that of step 2 unknown', async () => {
    const steps = solo(
      { ...call('noop'), usage: { inputTokens: 100, outputTokens: 20 } },
      { text: 'Half an answer', beforeEnd: never },
    )
    rig.script((turn) => (turn.task ? steps(turn) : { ...SOLO_PLAN, usage: false }))
    const callback = onFirstText(() => eko.abortTask('abort', 'Changed my mind'))
    const eko = rig.tracer.enable(rig.soloEko([noop], { callback }))
    expect(await eko.run('Go', 'abort')).toMatchObject({ success: false, stopReason: 'abort' })
    await rig.tracer.flush()
    await rig.client.postEvents([{ taskId: 'abort', type: 'session', payload: { status: 'completed' } }])

    const { events, session, chain } = await rig.read('abort')
    expect(ofType(events, 'session_status')[2]).toEqual({ status: 'aborted', reason: 'Changed my mind' })
    expect(session).toMatchObject({ status: 'aborted', resources: { inputTokens: 100, outputTokens: 20, errors: 0 } })
    expect(chain.modelCalls.map(({ inputTokens }) => inputTokens)).toEqual([undefined, 100, undefined])
    const spans = (node) => [node, ...(node.children ?? []).flatMap(spans)]
    const { execution_tree: tree } = await rig.client.getTrace('abort')
    expect(spans(tree).filter((span) => span.status === 'running' || !span.end_time)).toEqual([])
  })

  it('lets the rest of a batch run after an abort, as Eko does, and reopens when executed again', async () => {
    let stops = 1
    const stop = tool('stop', async () => text(String(stops-- > 0 && eko.abortTask('again'))))
    const batch = { toolCalls: ['stop', 'noop'].map((name) => ({ name, args: {} })) }
    rig.script(solo(batch, { text: 'Done' }))
    const eko = rig.tracer.enable(rig.soloEko([stop, noop]))
    await eko.run('Go', 'again')
    expect((await rig.read('again')).session).toMatchObject({ status: 'aborted', resources: { toolCalls: 2 } })
    await eko.execute('again')
    eko.deleteTask('again')
    const { events } = await rig.read('again')
    expect(statusesOf(events)).toEqual(['planning', 'running', 'aborted', 'running', 'completed'])
  })

  it('is paused and running again, with no error for the call that the pause cut short', async () => {
    let asked = 0
    rig.script(solo(() => (asked++ ? { text: 'Whole' } : { text: 'Half', beforeEnd: never })))
    const eko = rig.tracer.enable(rig.soloEko([], { callback: onFirstText(() => eko.pauseTask('pause', true, true)) }))
    const running = eko.run('Go', 'pause')
    await until(async () => (await rig.client.getSession('pause')).status === 'paused')
    eko.pauseTask('pause', false)
    expect((await running).result).toBe('Whole')
    eko.pauseTask('pause', true)
    eko.pauseTask('pause', false)
    const { events, session } = await rig.read('pause')
    expect(statusesOf(events)).toEqual(['planning', 'running', 'paused', 'running', 'completed'])
    expect(session.resources.errors).toBe(0)
    expect(await rig.replay('pause', { nodeId: 'pause-00' })).toMatchObject({ result: 'Whole' })
    expect(asked).toBe(2)
  })

  it('is error when planning fails, and the caller gets the error', async () => {
    rig.script(() => ({ status: 500, error: 'The planner is down' }))
    await expect(rig.tracer.enable(rig.soloEko()).run('Go', 'no-plan')).rejects.toThrow('The planner is down')
    const { events, chain } = await rig.read('no-plan')
    expect(statusesOf(events)).toEqual(['planning', 'error'])
    expect(chain.modelCalls.map(({ success }) => success)).toEqual([false, false])
    expect(chain.errors).toHaveLength(2)
    expect(chain.errors[0]).toMatchObject({ errorType: 'MODEL', errorCode: '500', retryCount: 1, retrySuccess: false })
  })

  it.each([undefined, 'A reason'])('is aborted when aborted at once, with the reason %s', async (reason) => {
    rig.script(solo())
    const [eko, id] = [rig.tracer.enable(rig.soloEko()), `early ${reason}`]
    const running = eko.run('Go', id)
    expect(eko.abortTask(id, reason)).toBe(true)
    await expect(running).rejects.toBeDefined()
    expect(statusesOf((await rig.read(id)).events)).toEqual(['planning', 'aborted'])
  })

  it('is error when execution fails', async () => {
    rig.script(() => ({ text: ekoPlan('Bad', '', [{ name: 'Nobody', task: 'x' }]) }))
    expect(await rig.tracer.enable(rig.soloEko()).run('Go', 'fails')).toMatchObject({ stopReason: 'error' })
    const { chain } = await rig.read('fails')
    expect(chain).toMatchObject({ outcome: 'failed', errors: [{ errorMessage: 'Unknown Agent: Nobody' }] })
  })

  it('follows generate, modify and execute, and numbers the plans', async () => {
    rig.script(({ task, step }) =>
      task ? { text: task } : { text: ekoPlan('Plan', '', [{ name: 'Solo', task: `Version ${step + 1}` }]) },
    )
    const eko = rig.tracer.enable(rig.soloEko())
    const { taskId } = await eko.generate('Go')
    await eko.modify(taskId, 'Otherwise')
    expect((await eko.execute(taskId)).result).toBe('Version 2')
    const { events, session } = await rig.read(taskId)
    expect(ofType(events, 'workflow_plan_complete').map(({ agentTree }) => agentTree.revision)).toEqual([1, 2])
    expect(session).toMatchObject({ status: 'completed', workflow: { nodes: [{ task: 'Version 2' }] } })
  })

  it('records a workflow that was built without the planner', async () => {
    rig.script(solo({ text: 'Done' }))
    const eko = rig.tracer.enable(rig.soloEko())
    await eko.initContext(buildSimpleAgentWorkflow({ taskId: 'built', name: 'Built', agentName: 'Solo', task: 'Do' }))
    await eko.execute('built')
    const { session } = await rig.read('built')
    expect(session).toMatchObject({ status: 'completed', workflow: { name: 'Built' }, resources: { llmCalls: 1 } })
  })
})

it.each(['url', 'natsUrl'])('finishes with NATS stopped, and its events arrive when it returns (%s)', async (way) => {
  rig.script(diamondScript)
  const plain = await diamondEko(rig.model.baseUrl, rig.newFile()).run('Run the diamond', way, { tone: 'calm' })
  rig.script(diamondScript)
  const [tracer, file] = [createTracer({ [way]: rig.stack[way], worker: false, onError: () => {} }), rig.newFile()]
  await rig.stack.backends.nats.stop()
  const traced = await tracer.enable(diamondEko(rig.model.baseUrl, file)).run('Run the diamond', way, { tone: 'calm' })
  expect(tracer.stats().sent).toBe(0)
  await rig.stack.backends.nats.start()

  expect(traced).toEqual(plain)
  expect(linesOf(file)).toEqual(['A', 'B', 'C', 'D'])
  const { sent, dropped } = await tracer.shutdown(60_000)
  const { session } = await until(() => rig.read(way))
  const { inputTokens, outputTokens } = rig.model.served
  expect(dropped).toBe(0)
  expect(session).toMatchObject({ status: 'completed', eventCount: sent, resources: { inputTokens, outputTokens } })
})
