import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createClient } from 'tracewire/client'
import { createTracer } from 'tracewire/sdk'
import { replayRecording } from 'tracewire/testing'
import { expect, it, onTestFinished } from 'vitest'
import { traceKit } from '../../examples/integration/trace-kit.js'
import { decide, pendingIn, untilStatus } from '../functions/confirm/talk.js'
import { startStack, tempFolder } from '../support/index.js'

it("the guide's integration records, asks for approval and replays", async () => {
  const { url, stop } = await startStack()
  const tracer = createTracer({ url })
  onTestFinished(() => tracer.shutdown().then(stop))
  const client = createClient({ url })
  const ran = []
  const usage = { inputTokens: 10, outputTokens: 2 }
  async function ask(_model, system, messages) {
    ran.push('model')
    if (messages.length === 1) return { call: { name: 'pay', args: { amount: 5 } }, usage }
    return { text: `${system}: ${messages.at(-1).content}`, usage }
  }
  const pay = async () => ran.push('pay') && 'paid'
  const kit = { name: 'payer', modelId: 'gpt-4o-mini', system: 'Calm', ask, tools: { pay } }
  const run = traceKit(tracer, kit, { pay: { requiresConfirmation: true } })

  const running = run('Pay the bill', 'bill')
  await decide(url, (await pendingIn(url, 'bill')).id, { approved: true })
  expect(await running).toBe('Calm: paid')
  await untilStatus(url, 'bill', 'completed')
  expect((await client.getSession('bill')).resources).toMatchObject({ llmCalls: 2, toolCalls: 1, totalTokens: 24 })
  expect(ran.splice(0)).toEqual(['model', 'pay', 'model'])

  const file = join(tempFolder(), 'bill.jsonl')
  writeFileSync(file, await (await client.exportSession('bill', { format: 'jsonl' })).text())
  expect(await replayRecording(file, run)).toMatchObject({ output: 'Calm: paid' })
  expect(ran).toEqual([])

  const { replayId } = await client.startReplay('bill', { systemPrompt: 'Loud' })
  expect(await client.getReplay(replayId, { wait: 60 })).toMatchObject({ status: 'completed', result: 'Loud: paid' })
  expect(ran).toEqual(['model', 'model'])
})
