import { createTracer } from 'tracewire/sdk'

// #region rules
const tracer = createTracer({
  redact: [
    'email',
    /\b\d{3}-\d{2}-\d{4}\b/,
    (value, key) => (key === 'card' ? `…${String(value).slice(-4)}` : undefined),
  ],
})
// #endregion

const task = tracer.startTask()
console.log(`Session ${task.taskId}`)
task.emit('customer', { email: 'a@example.com', note: 'SSN 000-12-3456', card: '4242424242424242', password: 'pw' })
task.complete()
await tracer.shutdown()
