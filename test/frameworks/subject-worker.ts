import { createTracer } from 'tracewire/sdk'
import { buildAgent } from './subject.js'

const [subjectUrl, baseUrl, effectsFile] = process.argv.slice(2)
const tracer = createTracer()
await buildAgent(subjectUrl, baseUrl, effectsFile, tracer)
await tracer.worker.ready()
console.log('serving')
await tracer.worker.serve()
