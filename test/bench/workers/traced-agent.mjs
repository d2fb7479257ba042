import { createTracer } from '../../../dist/shared/sdk/index.js'
import { serve } from './serve.mjs'
import { tool, tracingCost } from './traced-calls.mjs'

let tracer

serve({
  run(url, taskId, count) {
    tracer ??= createTracer({ url })
    const task = tracer.startTask({ taskId })
    const call = (input) => task.tool({ name: 'search', args: input }, () => tool(input))
    return tracingCost(call, () => tracer.flush(60_000), count)
  },
})
