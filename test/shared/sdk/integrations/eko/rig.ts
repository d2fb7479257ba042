import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { Agent, Eko } from '@eko-ai/eko'
import { afterAll, beforeAll } from 'vitest'
import { ekoPlan } from '../../../../../infra/demo/model/eko-plan.js'
import { startScriptedModel } from '../../../../../infra/demo/model/scripted-model.js'
import { createClient } from '../../../../../shared/client/index.js'
import { createTracer } from '../../../../../shared/sdk/index.js'
import { readAll } from '../../../../e2e/pipeline/talk.js'
import { startStack, tempFolder } from '../../../../support/index.js'
import { llm } from './diamond.js'

export const SOLO_PLAN = { text: ekoPlan('Solo', 'One step.', [{ name: 'Solo', task: 'Do it' }]) }

/** A script for one agent, from its answers in order. */
export const solo =
  (...answers) =>
  (turn) => {
    const answer = turn.task ? answers[turn.step] : SOLO_PLAN
    return typeof answer === 'function' ? answer(turn) : answer
  }

export const ofType = (events, type) => events.filter((event) => event.type === type).map((event) => event.data)
export const statusesOf = (events) => ofType(events, 'session_status').map(({ status }) => status)

/** Asks for a replay and waits for its end. */
export async function replay(client, id, body) {
  const { replayId } = await client.startReplay(id, body)
  return client.getReplay(replayId, { wait: 60 })
}

/** One stack, tracer and scripted model for a test file. */
export function setUpRig(settings = {}) {
  const rig = {
    stack: undefined,
    client: undefined,
    tracer: undefined,
    model: undefined,
    faults: [],
    folder: undefined,
    newFile: () => join(rig.folder, randomUUID()),

    /** Gives the model a script, and starts its counts again. */
    script(script) {
      rig.model.options.script = script
      Object.assign(rig.model.served, { requests: 0, inputTokens: 0, outputTokens: 0 })
    },

    soloEko(tools = [], { agent = {}, ...config } = {}) {
      const agents = [new Agent({ name: 'Solo', description: 'Does it', tools, ...agent })]
      return new Eko({ llms: { default: llm(rig.model.baseUrl) }, agents, ...config })
    },

    async replay(id, body) {
      await rig.tracer.flush(60_000)
      return replay(rig.client, id, body)
    },

    async read(id) {
      await rig.tracer.flush(60_000)
      const { client, stack } = rig
      const [events, session, chain] = await Promise.all([
        readAll(stack.url, id),
        client.getSession(id),
        client.getChain(id),
      ])
      return { events, session, chain }
    },
  }
  beforeAll(async () => {
    rig.stack = await startStack(settings)
    rig.folder = await tempFolder()
    rig.client = createClient({ url: rig.stack.url })
    rig.model = await startScriptedModel({ script: solo() })
    rig.tracer = createTracer({ url: rig.stack.url, onError: (error) => rig.faults.push(error) })
  })
  afterAll(async () => {
    await rig.tracer.shutdown()
    await rig.model.stop()
    await rig.stack.stop()
  })
  return rig
}
