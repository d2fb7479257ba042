import { createTracer } from 'tracewire/sdk'

const tracer = createTracer()
await tracer.task({ taskId: 'sdk-alone' }, (task) => task.tool({ name: 'add', args: [1, 2] }, () => 3))
console.log(JSON.stringify(await tracer.shutdown()))
