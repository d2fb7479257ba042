// The diamond as a program: it runs the task that it is given, or with none it serves as a worker.
import { createTracer } from 'tracewire/sdk'
import { diamondEko } from './diamond.js'

const { tracer: options, baseUrl, file, risky, tasks } = JSON.parse(process.argv[2])
const tracer = createTracer({ timeoutMs: 60_000, ...options })
const eko = tracer.enable(diamondEko(baseUrl, file, { risky }))

if (tasks) {
  for (const { id, prompt = 'Run the diamond', variables, padding = 0 } of tasks) {
    const large = padding ? { large: Array.from({ length: padding / 20 }, (_, n) => `${n}`.padEnd(20)).join('') } : {}
    console.log(JSON.stringify(await eko.run(prompt, id, { tone: 'calm', ...variables, ...large })))
  }
  await tracer.shutdown()
} else {
  await tracer.worker.ready()
  console.log('serving')
  await tracer.worker.serve()
}
