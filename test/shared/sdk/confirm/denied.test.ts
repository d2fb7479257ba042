import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { startScriptedModel } from '../../../../infra/demo/model/scripted-model.js'
import { createClient } from '../../../../shared/client/index.js'
import { createChatAgent } from '../../../../shared/sdk/integrations/ai/index.js'
import { decide, pendingIn } from '../../../functions/confirm/talk.js'
import { runCli, startStack, tempFolder, until } from '../../../support/index.js'
import { configScript, configTools, modelAt } from '../chat/configs-agent.js'
import { ownTracer, replayed } from '../replaying.js'

let stack, client, model
beforeAll(async () => {
  stack = await startStack({ workerTimeoutMs: 3000 })
  client = createClient({ url: stack.url })
  model = await startScriptedModel({ script: configScript })
})
afterAll(async () => {
  await model?.stop()
  await stack?.stop()
})

const cli = async (...args) => (await runCli(args, { env: { TRACEWIRE_URL: stack.url } })).stdout
const NO = { approved: false, reason: 'Not today' }
const DENIAL = { status: 'denied', reason: 'Not today', message: expect.stringContaining('Not today') }
const answer = async (taskId, decision) => decide(stack.url, (await pendingIn(stack.url, taskId)).id, decision)

/** An agent that tries some refunds in turn. `seen` gets what each call returned or threw. */
function shop(onDenied, { app = randomUUID(), orders = [1] } = {}) {
  const tracer = ownTracer(stack.url, { app })
  const [run, seen, taskId] = [vi.fn(() => 'refunded'), [], randomUUID()]
  const refund = tracer.wrapTool('refund', run, { requiresConfirmation: true, confirmation: { onDenied } })
  const agent = tracer.agent('shop', {
    async pay() {
      for (const order of orders)
        seen.push(
          await refund(order).then(
            (returned) => ({ returned }),
            (threw) => ({ threw }),
          ),
        )
    },
  })
  async function decided(decision) {
    const running = agent.run('Refund', { taskId })
    await answer(taskId, decision)
    await running
    await Promise.all([tracer.flush(), tracer.worker.ready()])
  }
  return { tracer, agent, run, seen, taskId, decided }
}

test.each([
  [undefined, { returned: { denied: true, ...DENIAL } }],
  ['return', { returned: { denied: true, ...DENIAL } }],
  ['throw', { threw: { code: 'denied', ...DENIAL } }],
])('onDenied %s holds in the run and in its replay', async (onDenied, expected) => {
  const { run, seen, taskId, decided } = shop(onDenied)
  await decided(NO)
  const replay = await replayed(stack.url, taskId, { nodeId: 'pay' })
  expect(seen).toMatchObject([expected, expected])
  expect(run).not.toHaveBeenCalled()
  expect((await client.getChain(replay.sessionId)).toolCalls).toMatchObject([{ denied: true, replayed: true }])

  await replayed(stack.url, taskId, { nodeId: 'pay', toolResults: { refund: 'supplied' } })
  expect(seen[2]).toEqual({ returned: 'supplied' })
})

test('a resumed run throws for a denial on record, and for one that comes while no process has it', async () => {
  const options = { app: randomUUID(), orders: [1, 2] }
  const first = shop('throw', options)
  const handedOver = first.agent.run('Refund', { taskId: first.taskId }).catch(() => {})
  await answer(first.taskId, NO)
  const waiting = await pendingIn(stack.url, first.taskId)
  await first.tracer.shutdown()
  await handedOver
  const second = shop('throw', options)
  await decide(stack.url, waiting.id, NO)
  await until(() => second.seen.length === 2)
  expect(second.seen).toMatchObject([1, 2].map(() => ({ threw: { code: 'denied', ...DENIAL } })))
  expect(second.run).not.toHaveBeenCalled()
})

test('a misspelt onDenied is refused before anybody is asked', async () => {
  const { agent, run, seen } = shop('throws')
  await agent.run()
  expect(seen).toMatchObject([{ threw: { code: 'invalid_options', message: expect.stringContaining('onDenied') } }])
  expect(run).not.toHaveBeenCalled()
})

test("every view shows a denied call, released fields keep their values, and a file's extension picks its format", async () => {
  const [denied, approved] = [shop(), shop()]
  await Promise.all([denied.decided(NO), approved.decided({ approved: true })])
  const id = denied.taskId
  const marked = { denied: true, status: 'completed' }
  expect((await client.getChain(id)).toolCalls).toMatchObject([{ ...marked, success: true }])
  const below = (node) => [node, ...(node.children ?? []).flatMap(below)]
  expect(below((await client.getTrace(id)).execution_tree).filter(({ type }) => type === 'tool')).toMatchObject([
    marked,
  ])
  expect(await (await client.exportSession(id, { format: 'otlp' })).text()).toContain('tracewire.denied')
  expect(await cli('show', id)).toMatch(/tool refund {2}\[denied\].*1\. refund: denied/s)
  expect(await cli('tail', id)).toMatch(/tool_call_complete +\[denied\]/)
  expect(await cli('diff', approved.taskId, id)).toContain(
    '"refund" is denied in b only.\n    - completed\n    + denied',
  )

  const folder = tempFolder()
  async function exported(name, ...flags) {
    await cli('export', id, '-o', join(folder, name), ...flags)
    return readFileSync(join(folder, name), 'utf8')
  }
  expect(await exported('run.md')).toContain('tool `refund` (denied')
  expect(await exported('runs.CSV')).toBe(
    Buffer.from(await (await client.exportSession(id, { format: 'csv' })).arrayBuffer()).toString(),
  )
  expect(await exported('lines.csv', '--format', 'jsonl')).toMatch(/^\{/)
})

function chat(confirmationQuestion) {
  const [sessionId, errors, run] = [randomUUID(), [], vi.fn()]
  const tracer = ownTracer(stack.url, { onError: (error) => errors.push(error) })
  const agent = createChatAgent({
    tracer,
    model: modelAt(model.baseUrl),
    tools: configTools(run),
    confirmationQuestion,
  })
  return { say: (message) => agent.chat(message, { sessionId }), errors, run }
}

test('a chat asks in Chinese, and the reply that it names approves', async () => {
  const { say, run } = chat('zh')
  const { message, preview } = await say('delete all configs')
  expect(message).toContain(`此操作需要您确认：${preview}`)
  await say(message.match(/“(.+)”/)[1])
  expect(run.mock.calls.map(([name]) => name)).toEqual(['list_configs', 'delete_configs'])
})

test("a chat asks in its author's words, and a call that is declined shows as denied", async () => {
  const { say } = chat(({ toolName, arguments: args }) => `${toolName} (${args.scope}) ausführen? "ok"`)
  const { message, taskId } = await say('delete all configs')
  expect(message).toBe('delete_configs (all) ausführen? "ok"')
  await say('nein')
  const { toolCalls } = await client.getChain(taskId)
  expect(toolCalls.map(({ toolName, denied }) => [toolName, denied])).toEqual([
    ['list_configs', undefined],
    ['delete_configs', true],
  ])
})

test('a faulty wording is reported and gives way to English, and an unknown language is refused', async () => {
  const { say, errors } = chat(() => undefined)
  expect((await say('delete all configs')).message).toMatch(/^This needs your confirmation/)
  expect(errors).toMatchObject([{ code: 'invalid_options' }])
  expect(() => chat('fr')).toThrow("confirmationQuestion: must be 'en', 'zh' or a function")
})
