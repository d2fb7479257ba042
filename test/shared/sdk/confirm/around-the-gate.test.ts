import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { Eko } from '@eko-ai/eko'
import { generateText, stepCountIs, streamText, ToolLoopAgent, tool } from 'ai'
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { traceAi, withOptions } from '../../../../shared/sdk/integrations/ai/index.js'
import { confirmationsOf, decide, pendingIn } from '../../../functions/confirm/talk.js'
import { modelAt } from '../chat/configs-agent.js'
import { llm } from '../integrations/eko/diamond.js'
import { setUpRig, solo } from '../integrations/eko/rig.js'
import { ownTracer, replayed } from '../replaying.js'

const rig = setUpRig()
const RISKY = { requiresConfirmation: true }
const WIPE = { toolCalls: [{ name: 'wipe', args: { path: '/tmp' } }] }
const inputSchema = z.object({ path: z.string() })
let runs, taskId

beforeEach(() => {
  ;[runs, taskId] = [[], randomUUID()]
  rig.script(({ step, toolResults }) => (step === 0 ? WIPE : { text: `Result: ${toolResults.at(-1)}` }))
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  onTestFinished(() => warnings.mockRestore())
})

const plain = () => tool({ inputSchema, execute: async ({ path }) => runs.push(path) && 'wiped' })
const streaming = () =>
  tool({
    inputSchema,
    async *execute({ path }) {
      runs.push(path)
      yield 'wiping'
      yield 'wiped'
    },
  })
const request = (wipe) => ({ model: modelAt(rig.model.baseUrl), tools: { wipe }, stopWhen: stepCountIs(3) })
const UNTRACED = {
  generateText: async (wipe) => (await generateText({ ...request(wipe), prompt: 'Wipe' })).text,
  streamText: async (wipe) => streamText({ ...request(wipe), prompt: 'Wipe' }).text,
  ToolLoopAgent: async (wipe) => (await new ToolLoopAgent(request(wipe)).generate({ prompt: 'Wipe' })).text,
}
const traced = async (wipe) =>
  (await traceAi(rig.tracer, { taskId }).generateText({ ...request(wipe), prompt: 'Wipe' })).text

/** Decides the one call that `running` asks about. Fails at once if it ends without asking. */
async function deciding(running, approved = true) {
  const asked = await Promise.race([pendingIn(rig.stack.url, taskId), running])
  expect([asked, runs]).toMatchObject([{ toolName: 'wipe', arguments: { path: '/tmp' } }, []])
  await decide(rig.stack.url, asked.id, { approved })
  const result = await running
  expect(await confirmationsOf(rig.stack.url, taskId)).toHaveLength(1)
  return result
}

describe.each(Object.entries(UNTRACED))('a risky tool in an untraced %s', (_, call) => {
  test.each([plain, streaming])(
    'refuses outside a task, and tells the model and the developer why (%#)',
    async (make) => {
      expect(await call(withOptions(make(), RISKY))).toMatch(/needs a confirmation.*traceAi/)
      expect(process.emitWarning).toHaveBeenCalledWith(expect.stringContaining('traceAi'), 'TracewireWarning')
      expect(runs).toEqual([])
    },
  )

  test.each([plain, streaming])('asks inside a task if it has a name (%#)', async (make) => {
    const wipe = withOptions(make(), { name: 'wipe', riskLevel: 'high' })
    expect(await deciding(rig.tracer.task({ taskId }, () => call(wipe)))).toBe('Result: wiped')
    expect(runs).toEqual(['/tmp'])
  })
})

describe('an AI SDK tool', () => {
  const COPIES = {
    spread: (wipe) => ({ ...wipe }),
    'execute alone': (wipe) => tool({ inputSchema, execute: wipe.execute }),
    'execute wrapped': (wipe) => ({ ...wipe, execute: (...args) => sleep(1).then(() => wipe.execute(...args)) }),
    'marked again': (wipe) => withOptions(wipe, { durable: true }),
    'wrapped and marked again': (wipe) => withOptions({ ...wipe, execute: (...args) => wipe.execute(...args) }, {}),
  }
  test.each(Object.entries(COPIES))('as a copy (%s) refuses untraced, and asks once traced', async (_, copy) => {
    const wipe = copy(withOptions(plain(), RISKY))
    expect(await UNTRACED.generateText(wipe)).toContain('needs a confirmation')
    expect([await deciding(traced(wipe)), runs]).toEqual(['Result: wiped', ['/tmp']])
  })

  test('asks once when it is given to wrapTool', async () => {
    const wipe = rig.tracer.wrapTool({ name: 'wipe', ...withOptions(plain(), RISKY) } as never)
    expect(await deciding(rig.tracer.task({ taskId }, () => UNTRACED.generateText(wipe)))).toBe('Result: wiped')
  })

  test('does not run when denied', async () => {
    const wipe = withOptions(plain(), { name: 'wipe', ...RISKY })
    const running = rig.tracer.task({ taskId }, () => UNTRACED.ToolLoopAgent(wipe))
    expect([await deciding(running, false), runs]).toEqual([expect.stringContaining('denied'), []])
  })

  test("does not run on another tool's approval", async () => {
    const inner = withOptions(plain(), RISKY)
    const outer = withOptions(tool({ inputSchema, execute: (args, options) => inner.execute(args, options) }), RISKY)
    expect([await deciding(traced(outer)), runs]).toEqual([expect.stringContaining('needs a confirmation'), []])
  })

  test('runs untraced if it is not risky', async () => {
    expect(await UNTRACED.generateText(withOptions(plain(), { riskLevel: 'low' }))).toBe('Result: wiped')
  })

  test.each([
    [{ name: 'wipe' }, { status: 'completed', result: 'Result: wiped' }, 1],
    [{}, { status: 'failed', code: 'new_side_effect', reason: expect.stringContaining('traceAi') }, 1],
    [{ readOnly: true }, { status: 'completed' }, 2],
  ])('with %j, in an untraced call, repeats no side effect in a replay', async (options, outcome, count) => {
    const tracer = ownTracer(rig.stack.url)
    const wipe = withOptions(plain(), options)
    await tracer.agent('wiper', { go: () => UNTRACED.ToolLoopAgent(wipe) }).run('', { taskId })
    await Promise.all([tracer.flush(60_000), tracer.worker.ready()])
    expect(await replayed(rig.stack.url, taskId, { nodeId: 'go' })).toMatchObject(outcome)
    expect(runs).toHaveLength(count)
  })
})

describe('a hand-written call', () => {
  const wipeWith = (tracer) => tracer.wrapTool('wipe', ({ path }) => runs.push(path), RISKY)

  test('of task.command asks like a tool', async () => {
    await deciding(
      rig.tracer.task({ taskId }, (task) => task.command('wipe', { path: '/tmp' }, () => runs.push(1), RISKY)),
    )
    expect(runs).toEqual([1])
  })

  test('asks in a session of its own outside any task, through wrap too', async () => {
    const running = rig.tracer.wrap(wipeWith(rig.tracer))({ path: taskId })
    const pending = async () => (await rig.client.listConfirmations({ status: 'pending' })).confirmations
    await expect.poll(pending).toMatchObject([{ arguments: { path: taskId } }])
    await decide(rig.stack.url, (await pending())[0].id, { approved: false })
    expect([await running, runs]).toMatchObject([{ denied: true }, []])
  })

  test('refuses after its task has ended, and after the tracer has shut down', async () => {
    const tracer = ownTracer(rig.stack.url, { sampleRate: 0, timeoutMs: 2000 })
    const wipe = wipeWith(tracer)
    const task = tracer.startTask()
    task.complete()
    await expect(task.enter(() => wipe({ path: '/tmp' }))).rejects.toMatchObject({ code: 'task_ended' })
    await tracer.shutdown()
    await expect(wipe({ path: '/tmp' })).rejects.toThrow(/not run|shut down/)
    expect(runs).toEqual([])
  })
})

describe('an Eko tool', () => {
  const ekoTool = (options = {}) => ({
    name: 'wipe',
    parameters: { type: 'object', properties: {} },
    execute: async ({ path }) => runs.push(path) && { content: [{ type: 'text', text: 'wiped' }] },
    ...options,
  })
  const REFUSED = { success: false, result: expect.stringContaining('needs a confirmation') }
  beforeEach(() => rig.script(solo(WIPE, { text: 'Done' })))

  test.each([
    [RISKY, {}],
    [{}, { tools: { wipe: RISKY } }],
  ])('refuses when its agent is shared with an Eko that is not traced (%#)', async (own, given) => {
    const { agents } = rig.tracer.enable(rig.soloEko([ekoTool(own)]), given).config
    const untraced = new Eko({ llms: { default: llm(rig.model.baseUrl) }, agents })
    expect([await untraced.run('Wipe'), runs]).toMatchObject([REFUSED, []])
  })

  test('refuses when its agent cannot be traced', async () => {
    const eko = rig.soloEko([ekoTool(RISKY)])
    Object.preventExtensions(eko.config.agents[0])
    expect([await rig.tracer.enable(eko).run('Wipe'), runs]).toMatchObject([REFUSED, []])
  })

  test('still asks after a second enable gives it another option', async () => {
    const eko = rig.tracer.enable(rig.soloEko([ekoTool()]), { tools: { wipe: RISKY } })
    rig.tracer.enable(eko, { tools: { wipe: { durable: true } } })
    await deciding(eko.run('Wipe', taskId))
    expect(runs).toEqual(['/tmp'])
  })
})
