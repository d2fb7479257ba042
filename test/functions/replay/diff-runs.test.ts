import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { sessionDiffSchema } from '../../../shared/model/diff/diff-schema.js'
import { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { DistinctMessages } from '../../../shared/server/history/distinct-messages.js'
import { setUpRig, solo } from '../../shared/sdk/integrations/eko/rig.js'
import { runCli } from '../../support/index.js'

const rig = setUpRig()
const diffCli = (a, b) => runCli(['diff', a, b, '--exit-code'], { env: { TRACEWIRE_URL: rig.stack.url } })

async function ekoRun(clock, task = 'Do it', tools = []) {
  const time = vi.spyOn(Date.prototype, 'toLocaleString').mockReturnValue(clock)
  onTestFinished(() => time.mockRestore())
  rig.script(solo({ text: 'Done' }))
  const { taskId } = await rig.tracer.enable(rig.soloEko(tools)).run(task)
  await rig.tracer.flush()
  return taskId
}

test("Eko's clock is no difference, and does not hide one", async () => {
  const [first, second] = [await ekoRun('1/1/2026, 9:00:00 AM'), await ekoRun('1/2/2026, 10:00:00 PM')]
  const { nodes } = await rig.client.diffSessions(first, second)
  expect(JSON.stringify(nodes[0].b.prompts[0].input)).toContain('10:00:00 PM')
  expect(await diffCli(first, second)).toMatchObject({ code: 0, stdout: expect.stringContaining('Both did the same') })

  const { code, stdout } = await diffCli(first, await ekoRun('noon', 'Do that'))
  expect(code).toBe(1)
  expect(stdout).toMatch(
    /\(at \[1\]\.content\[0\]\.text\)\n {4}- .*Description: Do it.*\n {4}\+ .*Description: Do that/,
  )

  const tool = { name: 'look', parameters: { type: 'object', properties: {} }, execute: async () => ({ content: [] }) }
  const withTool = await rig.client.getDiffSummary(first, await ekoRun('night', 'Do it', [tool]))
  expect(withTool.firstDivergence.aspect).toBe('prompts')
})

test('nor is the clock of a run that 0.1.0 stored', async () => {
  const lines = readFileSync(new URL('../../fixtures/0.1.0/events.jsonl', import.meta.url), 'utf8')
    .trim()
    .split('\n')
  const events = lines.map((line) => JSON.parse(line))
  const plan = events
    .filter(({ sessionId }) => sessionId === 'demo-87416e90')
    .filter(({ type }) => type !== 'snapshot_taken')
  const planner = plan.find(({ type, data }) => type === 'command_emitted' && data.kind === 'llm').data.digest
  const copy = (taskId, change) =>
    plan.map(({ type, data }) => ({ taskId, type, payload: JSON.parse(change(JSON.stringify(data))) }))
  const later = (json) => json.replace(/(Current datetime: )[^\\"]+/g, '$1later').replace(planner, 'another')
  await rig.client.postEvents([...copy('old-a', String), ...copy('old-b', later)])
  const { nodes, firstDivergence } = await rig.client.diffSessions('old-a', 'old-b')
  expect(JSON.stringify(nodes[0].b.prompts[0].input)).toContain('Current datetime: later')
  expect(firstDivergence).toBeNull()
})

const said = (step, word = 'fine') => ({ role: 'user', content: `${'lorem '.repeat(200)}step ${step} is ${word}` })

async function loop(wordAt) {
  const taskId = randomUUID()
  await rig.tracer.task({ taskId }, async (task) => {
    const messages = []
    for (let step = 0; step < 20; step++) {
      messages.push(said(step, wordAt[step]))
      await task.model({ model: 'm', messages }, () => 'go on')
    }
  })
  await rig.tracer.flush()
  return taskId
}

test("a loop's diff has every prompt in full, and its summary only the part that differs", async () => {
  const [a, b] = [await loop({}), await loop({ 12: 'wrong' })]
  const whole = sessionDiffSchema.parse(await rig.client.diffSessions(a, b))
  const history = Array.from({ length: 20 }, (_, step) => said(step))
  expect(whole.nodes[0].a.prompts.map(({ input }) => input)).toEqual(history.map((_, at) => history.slice(0, at + 1)))
  expect(whole.firstDivergence).toMatchObject({
    spanB: whole.nodes[0].b.prompts[12].spanId,
    excerpt: {
      path: '[12].content',
      a: expect.stringMatching(/^"….{30,50}is fine"$/),
      b: expect.stringMatching(/is wrong"$/),
    },
  })
  const summary = await rig.client.getDiffSummary(a, b)
  expect(summary.firstDivergence).toEqual(whole.firstDivergence)
  expect(JSON.stringify(summary).length).toBeLessThan(JSON.stringify(whole).length / 50)
})

test('a message that is sent again is held once', () => {
  const [fold, messages] = [new SessionFold('loop', undefined, { content: true }), new DistinctMessages()]
  for (let step = 1; step <= 30; step++) {
    const data = { callId: `c${step}`, messages: Array.from({ length: step }, (_, at) => said(at)) }
    messages.apply(fold, [{ id: `${step}`, type: 'llm_request_start', timestamp: new Date().toISOString(), data }])
  }
  const held = fold.state.spans.index.all.flatMap(({ content }) => content.input ?? [])
  expect([held.length, new Set(held).size]).toEqual([465, 30])
})
