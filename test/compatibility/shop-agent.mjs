// An agent that uses only what version 0.1.0 exports, so that it runs on either SDK.
// Usage: shop-agent.mjs <package folder> <tracer options as JSON> <model URL>
// Each line of standard input, `<task id> <length of the note>`, starts a run. Each side effect is a line of output.
import { createRequire } from 'node:module'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { createOpenAICompatible } from '@ai-sdk/openai-compatible'
import { tool } from 'ai'
import { z } from 'zod'

const [folder, options, baseURL] = process.argv.slice(2)
const { resolve } = createRequire(`${folder}/package.json`)
const { createTracer } = await import(resolve('tracewire/sdk'))
const { createChatAgent, withOptions } = await import(resolve('tracewire/ai'))
const tracer = createTracer({ ...JSON.parse(options), timeoutMs: 60_000 })

function effect(name, result) {
  console.log(`effect ${tracer.current().taskId} ${name}`)
  return result
}

const lookUp = tracer.wrapTool('lookUp', ({ order }) => effect('lookUp', order * 10))
const refund = tracer.wrapTool('refund', ({ amount, note }) => effect('refund', `${amount} with ${note.length}`), {
  requiresConfirmation: true,
})
const agent = tracer.agent('shop', {
  price: ({ variables }) => lookUp({ order: variables.get('order') }),
  pay: {
    dependsOn: ['price'],
    run: async (node) => {
      const { variables, results } = node
      if (variables.get('stall')) effect('stall')
      while (variables.get('stall')) await node.command('nap', {}, () => sleep(200), { readOnly: true })
      return refund({ amount: results.get('price'), note: variables.get('note') })
    },
  },
})

const close = tool({ inputSchema: z.object({}), execute: () => effect('close', 'closed') })
const chat = createChatAgent({
  tracer,
  model: createOpenAICompatible({ name: 'scripted', baseURL })('small'),
  tools: { close: withOptions(close, { requiresConfirmation: true }) },
})

await Promise.all([tracer.worker.ready(), chat.ready()])
console.log('ready')
for await (const line of createInterface(process.stdin)) {
  const [taskId, length] = line.split(' ')
  const { output } = await agent.run('Refund', { taskId, variables: { order: 4, note: 'n'.repeat(Number(length)) } })
  console.log(`output ${taskId} ${JSON.stringify(output)}`)
}
