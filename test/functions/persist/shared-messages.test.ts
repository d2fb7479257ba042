import fc from 'fast-check'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { MISSING_MESSAGE } from '../../../shared/model/events/shared-messages.js'
import { digestOf } from '../../../shared/model/snapshot/call-key.js'
import { SentMessages } from '../../../shared/sdk/delivery/sent-messages.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { PromptWriter } from '../../../shared/sdk/serialise/prompt.js'
import { Redactor } from '../../../shared/sdk/serialise/redactor.js'
import { serialise } from '../../../shared/sdk/serialise/serialise.js'
import { post, readAll, request, send, sessionUrl, stored, trim, watch } from '../../e2e/pipeline/talk.js'
import { startStack, until } from '../../support/index.js'

let stack
let sql
beforeAll(async () => {
  stack = await startStack()
  sql = stack.backends.sql
})
afterAll(() => stack.stop())

const promptsOf = (events) => events.filter(({ type }) => type === 'llm_request_start').map(({ data }) => data.messages)
const inSql = async (id) => promptsOf(await sql`select type, data from events where session_id = ${id} order by id`)

const text = fc.constantFrom('go on', 'ok', '任务 🙂', 'a "quoted"\nline', 'x'.repeat(300))
const change = fc.record({ kind: fc.constantFrom('add', 'add', 'add', 'edit', 'cut', 'copy'), at: fc.nat(), text })

function apply(history, { kind, at, text }) {
  const place = at % history.length
  if (kind === 'add') history.push({ role: 'user', content: [{ text }], password: at % 5 ? undefined : 'hunter2' })
  else if (kind === 'edit') history[place].content[0].text += text
  else if (kind === 'cut') history.splice(place + 1, 2)
  else history.splice(0, history.length, ...structuredClone(history))
}

test('histories that grow, are edited and are cut read back as sent, or as missing where a batch was lost', async () => {
  let sessions = 0
  const call = fc.record({ changes: fc.array(change, { maxLength: 4 }), lost: fc.nat(7).map((n) => n === 3) })
  const property = fc.asyncProperty(
    fc.array(call, { minLength: 2, maxLength: 12 }),
    fc.array(fc.nat(), { maxLength: 6 }),
    fc.boolean(),
    async (calls, extra, lossy) => {
      const taskId = `property-${sessions++}`
      const redactor = new Redactor()
      const [writer, pool] = [new PromptWriter(redactor), new SentMessages()]
      const requests = new PromptWriter(redactor)
      const history = [{ role: 'system', content: [{ text: 'Be brief.' }] }]
      const sent = calls.map(({ changes }, index) => {
        for (const one of changes) apply(history, one)
        const prompt = writer.write(history)
        const { json } = serialise(history, redactor, 'messages')
        expect(writer.digest('p ', prompt)).toBe(digestOf(`p ${json}`))
        const list = taskId.at(-1) % 2 ? { prompt: history } : { messages: [`rules ${index >> 2}`, ...history] }
        const call = { seed: 1, ...list, apiKey: 'hidden', tools: [index > 5] }
        expect(requests.digestRequest('p ', call)).toBe(digestOf(`p ${serialise(call, redactor).json}`))
        const payload = { phase: 'start', callId: `c${index}`, whole: JSON.parse(json) }
        return { taskId, id: `m${index}`, type: 'llm', payload, sharedMessages: JSON.parse(pool.share(prompt)) }
      })
      const kept = sent.filter((_, index) => index === 0 || !(lossy && calls[index].lost))
      const early = lossy ? extra.slice(0, 2).map((n) => kept[n % kept.length]) : []
      for (const batch of [early, kept, extra.map((n) => kept[n % kept.length])]) {
        if (batch.length > 0) await send(stack.url, batch)
      }
      const events = await readAll(stack.url, taskId, 5)
      expect(events).toHaveLength(kept.length)
      const arrived = new Set()
      for (const { sourceId, data } of events) {
        const { at, add, ranges } = sent.find(({ id }) => id === sourceId).sharedMessages
        for (const index of add.keys()) arrived.add(at + index)
        const places = ranges.flatMap(([start, count]) => Array.from({ length: count }, (_, n) => start + n))
        const known = (index) => !lossy || arrived.has(places[index])
        expect(data.messages).toEqual(data.whole.map((message, index) => (known(index) ? message : MISSING_MESSAGE)))
      }
      await until(async () => (await inSql(taskId)).length === kept.length)
      expect(await inSql(taskId)).toEqual(promptsOf(events))
    },
  )
  await fc.assert(property, { seed: 14, numRuns: 15 })
})

test.each(['http', 'nats'])(
  'a loop over %s stores each message once, and every reader gets whole prompts',
  async (way) => {
    const taskId = `loop-${way}`
    const address = way === 'http' ? { url: stack.url } : { natsUrl: stack.backends.natsUrl }
    const tracer = createTracer({ ...address, worker: false })
    const messages = [{ role: 'system', content: 'Be brief. '.repeat(500) }]
    const expected = []
    let viewer
    await tracer.task({ taskId }, async (task) => {
      for (let step = 0; step < 12; step++) {
        messages.push({ role: 'user', content: `question-${way}-${step}` })
        if (step === 8) messages[2].content = 'edited in place'
        expected.push(structuredClone(messages))
        await task.model({ model: 'm', messages }, () => 'go on')
        if (step % 4 === 1) await tracer.flush()
        if (step === 5) viewer = await watch(`${sessionUrl(stack.url, taskId)}/stream`)
      }
    })
    await tracer.shutdown()
    expect(promptsOf(await readAll(stack.url, taskId, 7))).toEqual(expected)
    await until(() => promptsOf(viewer.events).length === expected.length)
    viewer.close()
    expect(promptsOf(viewer.events)).toEqual(expected)
    await stored(stack.url)
    await trim(stack.deps)
    expect(promptsOf(await readAll(stack.url, taskId, 7))).toEqual(expected)
    expect(await inSql(taskId)).toEqual(expected)
    expect(
      await sql`select from event_log log where session_id = ${taskId} and log::text like '%Be brief%'`,
    ).toHaveLength(1)
    await until(
      async () => (await request(`${stack.url}/api/sessions?q=question-${way}-11`)).body.sessions.length === 1,
    )
  },
)

test('ranges that would multiply a message are refused, and a payload that looks like a reference is kept', async () => {
  const sharedMessages = {
    pool: 'p',
    at: 0,
    add: ['a'],
    ranges: [
      [0, 1],
      [0, 1],
    ],
  }
  const message = { taskId: 'odd', type: 'llm', payload: { phase: 'start', sharedMessages } }
  const { body } = await post(stack.url, [{ ...message, sharedMessages }, message])
  expect(body).toEqual({ accepted: 1, rejected: [{ index: 0, error: 'sharedMessages.ranges: must not overlap' }] })
  expect((await readAll(stack.url, 'odd'))[0].data).toEqual(message.payload)
})
