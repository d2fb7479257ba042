import { appendFile } from 'node:fs/promises'
import { join } from 'node:path'
import { z } from 'zod'
import type { Agent, ModelCall, Tracer } from '../../shared/sdk/index.js'
import { THOROUGH_PROMPT } from './support-script.js'
import type { DemoModel } from './workflow.js'

/** The shop's made-up orders. */
export const ORDERS = [
  { id: 'A-101', state: 'being packed' },
  { id: 'A-102', state: 'on its way', tracking: 'ZX4471' },
  { id: 'A-103', state: 'late', tracking: 'ZX3902' },
  { id: 'A-104', state: 'delivered' },
]

const VOUCHER = {
  type: 'function',
  function: {
    name: 'send_voucher',
    description: 'Sends the customer a voucher.',
    parameters: { type: 'object', properties: {} },
  },
}

const completionSchema = z.object({
  choices: z.array(
    z.object({ message: z.object({ content: z.string().nullish(), tool_calls: z.array(z.unknown()).nullish() }) }),
  ),
  usage: z.object({ prompt_tokens: z.number(), completion_tokens: z.number() }).optional(),
})

async function complete(
  { baseUrl, apiKey }: DemoModel,
  call: ModelCall,
): Promise<{ text: string; sendsVoucher: boolean }> {
  const messages = [{ role: 'system', content: call.system }, call.messages].flat()
  const response = await fetch(`${baseUrl.replace(/\/$/, '')}/chat/completions`, {
    method: 'POST',
    headers: { 'Content-Type': 'application/json', Authorization: `Bearer ${apiKey}` },
    body: JSON.stringify({ model: call.model, messages, tools: [VOUCHER] }),
  })
  if (!response.ok) throw new Error(`The model answered with ${response.status}.`)
  const { choices, usage } = completionSchema.parse(await response.json())
  call.report({ usage: { inputTokens: usage?.prompt_tokens, outputTokens: usage?.completion_tokens } })
  const message = choices[0]?.message
  return { text: message?.content ?? '', sendsVoucher: Boolean(message?.tool_calls?.length) }
}

/** An agent that says where an order is, and a scorer for whether it told the customer all that it knew. */
export function defineSupport(tracer: Tracer, folder: string, model: DemoModel): Agent<string> {
  const findOrder = tracer.wrapTool(
    'find_order',
    (question: string) => ORDERS.find(({ id }) => question.includes(id)),
    {
      readOnly: true,
    },
  )
  const sendVoucher = tracer.wrapTool('send_voucher', (voucher: { order?: string }) =>
    appendFile(join(folder, 'vouchers.txt'), `${voucher.order}\n`),
  )

  tracer.scorer(
    'complete-answer',
    ({ input, output }) => {
      const order = ORDERS.find(({ id }) => String(input).includes(id))
      if (!order) throw new Error('The run is about no order of the shop.')
      const missing = [order.state, order.tracking].filter((fact) => fact && !String(output).includes(fact))
      return {
        value: missing.length === 0,
        comment: missing.length > 0 ? `Leaves out ${missing.join(', ')}.` : undefined,
      }
    },
    { sampleRate: 0 },
  )

  return tracer.agent('support', async (task) => {
    const order = await findOrder(String(task.input))
    const messages = [{ role: 'user', content: `${task.input}\n${JSON.stringify(order ?? { state: 'unknown' })}` }]
    const { provider, pricing } = model
    const request = { provider, pricing, model: model.model, system: THOROUGH_PROMPT, messages }
    const { text, sendsVoucher } = await task.model(request, (call) => complete(model, call))
    if (sendsVoucher) await sendVoucher({ order: order?.id })
    return text || 'We are sorry. A voucher is on its way.'
  })
}
