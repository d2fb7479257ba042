import { createRequire } from 'node:module'
import { traceGraph } from 'tracewire/langgraph'
import { createTracer } from 'tracewire/sdk'

const require = createRequire(import.meta.url)
const { entrypoint } = require('@langchain/langgraph')
const pay = require('@langchain/core/tools').tool(() => 'paid', { name: 'pay' })

const tracer = createTracer({ worker: false })
const flow = entrypoint('flow', (amount) => pay.invoke(amount))
const result = await traceGraph(tracer, flow, { name: 'commonjs' }).invoke('5', {
  configurable: { taskId: 'commonjs' },
})
await tracer.shutdown()
console.log(result)
