// The first model of a chain of three is unhealthy, and the second answers. The outcome is `degraded`.
import { createTracer } from 'tracewire/sdk'
import { scriptedAnswer } from './scripted-model.js'

const tracer = createTracer({ app: 'travel' })
const question = 'Plan two days in Kyoto.'
const fallbackChain = ['large', 'medium', 'small']
const unhealthy = new Map([['large', 'large failed its last 3 health checks']])

await tracer.task({ userId: 'user-7', agentId: 'travel', input: question }, async (task) => {
  console.log(task.taskId)
  task.environment({ userFallbackChain: fallbackChain })

  // #region routing
  const level = fallbackChain.findIndex((model) => !unhealthy.has(model))
  const model = fallbackChain[level]
  task.routing({
    originalModelId: 'large',
    selectedModelId: model,
    isModelDegraded: level > 0,
    degradeReason: unhealthy.get('large'),
    fallbackChain,
    fallbackLevel: level + 1,
  })
  // #endregion

  return task.model({ provider: 'scripted', model, messages: [{ role: 'user', content: question }] }, (call) =>
    scriptedAnswer(call, 'Day one: the eastern temples. Day two: Arashiyama.', { inputTokens: 400, outputTokens: 120 }),
  )
})
await tracer.shutdown()
