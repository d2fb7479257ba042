import { Agent } from '@eko-ai/eko'
import { describe, expect, it } from 'vitest'
import { until } from '../../../../support/index.js'
import { call, diamondEko, diamondScript, text, tool } from './diamond.js'
import { setUpRig, solo } from './rig.js'

const rig = setUpRig()

describe("a replay of Eko's own features", () => {
  it('stops where a tool set forceStop', async () => {
    rig.script(solo(call('enough'), { text: 'More to say' }))
    const enough = tool('enough', async (_, { variables }) => variables.set('forceStop', 'Stopped') && text('ok'))
    expect((await rig.tracer.enable(rig.soloEko([enough])).run('Go', 'force')).result).toBe('Stopped')
    expect(await rig.replay('force', { nodeId: 'force-00' })).toMatchObject({ result: 'Stopped' })
    expect(rig.model.served.requests).toBe(3)
  })

  it('brings back what the user said in the middle of a node', async () => {
    const listen = ({ messages }) => ({ text: `Heard: ${/- In French/.test(JSON.stringify(messages))}` })
    rig.script(solo(call('wait'), call('look'), listen))
    const wait = tool('wait', async () => eko.chatTask('chat', 'In French') && text('ok'))
    const eko = rig.tracer.enable(rig.soloEko([wait, tool('look', async () => text('ok'))]))
    await eko.run('Go', 'chat')
    const outcome = await rig.replay('chat', { nodeId: 'chat-00', toolResults: { look: 'other' } })
    expect(outcome.result).toBe('Heard: true')
    expect(rig.model.served.requests).toBe(5)
  })

  it("keeps the task and the agents' results as the conversation", async () => {
    rig.script(diamondScript)
    await rig.tracer.enable(diamondEko(rig.model.baseUrl, rig.newFile())).run('Go', 'talk', { tone: 'calm' })
    const { contextRef } = (await rig.read('talk')).session.snapshots[1]
    expect((await rig.client.getConversation(contextRef)).conversation).toEqual([
      { role: 'user', content: 'Go' },
      { role: 'assistant', name: 'A', nodeId: 'talk-00', content: 'A done: appended' },
    ])
    const { variables } = await rig.client.getVariables(contextRef)
    expect(variables).toEqual({ tone: 'calm', 'wrote A': true })
  })

  it('goes to the Eko with the same agents, among several', async () => {
    rig.script(solo(({ system }) => ({ text: /First|Second/.exec(system)[0] })))
    const agent = (name, description) => new Agent({ name, description, tools: [] })
    const first = rig.tracer.enable(rig.soloEko([], { agents: [agent('Solo', 'First'), agent('Extra', '')] }))
    await first.run('Go', 'several')
    rig.tracer.enable(rig.soloEko([], { agents: [agent('Solo', 'Second')] }))
    expect(await rig.replay('several', { nodeId: 'several-00', fresh: true })).toMatchObject({ result: 'First' })
    expect(first.getAllTaskId()).toEqual(['several'])
  })

  it('ends a model call that is under way when it is cancelled', async () => {
    let asked = 0
    rig.script(solo(() => ({ text: 'Done', beforeEnd: () => asked++ && new Promise(() => {}) })))
    const eko = rig.tracer.enable(rig.soloEko())
    await eko.run('Go', 'cancel')
    await rig.tracer.flush()
    const { replayId } = await rig.client.startReplay('cancel', { nodeId: 'cancel-00', fresh: true })
    await until(() => asked === 2)
    await rig.client.cancelReplay(replayId)
    await until(() => eko.getAllTaskId().length === 1)
    expect(await rig.client.getReplay(replayId, { wait: 30 })).toMatchObject({ status: 'failed' })
  })
})
