import { appendFileSync } from 'node:fs'
import { createTracer } from '../../../shared/sdk/index.js'
import { createChatAgent } from '../../../shared/sdk/integrations/ai/index.js'
import { configTools, modelAt } from '../../shared/sdk/chat/configs-agent.js'

// Usage: chat-worker.ts <tracer options as JSON> <model URL> <effects file>. Deleting the scope "hang" never finishes.
const [options, modelUrl, effectsFile] = process.argv.slice(2)
const tools = configTools(async (name, args) => {
  if (name === 'delete_configs') appendFileSync(effectsFile, `${JSON.stringify(args)}\n`)
  if (args.scope === 'hang') await new Promise(() => {})
})
const tracer = createTracer({ ...JSON.parse(options), app: 'configs', timeoutMs: 60_000 })
const agent = createChatAgent({ tracer, model: modelAt(modelUrl), tools })
await agent.ready()
console.log('ready')
await agent.serve()
