import { createWorker } from '../../../../shared/sdk/worker/create-worker.js'

const [mode, options = '{}'] = process.argv.slice(2)
const worker = createWorker(JSON.parse(options))
worker.handle('test', async (job, { signal }) => {
  console.log(`started ${job.id}`)
  await new Promise((resolve) => signal.addEventListener('abort', resolve))
  console.log(`aborted: ${signal.reason}`)
})
if (mode !== 'unreachable') await worker.ready()
console.log('ready')
if (mode === 'serve') await worker.serve()
