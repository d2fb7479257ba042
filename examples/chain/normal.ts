// A run in which all goes well: phases, one tool, tokens, and a bill in CNY. Its outcome is `success`.
import { setTimeout as sleep } from 'node:timers/promises'
import { createTracer } from 'tracewire/sdk'
import { scriptedAnswer } from './scripted-model.js'

const tracer = createTracer({ app: 'travel' })
const question = 'What is the weather in Hangzhou?'

const getWeather = tracer.wrapTool(
  'get_weather',
  async ({ city }: { city: string }) => ({ city, sky: 'clear', celsius: 21 }),
  {
    description: 'The current weather in a city',
    readOnly: true,
    presetParams: { units: 'metric' },
    mcp: { serverName: 'weather', transportUrl: 'stdio:weather', clientId: 'travel-1', connectionSuccess: true },
  },
)

// #region report
const details = { userId: 'user-7', conversationId: 'trip-1', agentId: 'travel', agentName: 'Travel assistant' }
const pricing = { currency: 'CNY', inputPricePerToken: '0.000002', outputPricePerToken: '0.000008' }

await tracer.task({ ...details, input: question, messageType: 'text' }, async (task) => {
  console.log(task.taskId)
  task.phase('environment_prepare', () => task.environment({ userWorkspaceId: 'workspace-3' }))
  await task.phase('balance_check', () => sleep(10))
  await task.phase('memory_init', () => sleep(10))
  task.routing({ originalModelId: 'large', selectedModelId: 'large', isModelDegraded: false, fallbackLevel: 1 })

  const weather = await getWeather({ city: 'Hangzhou' })
  const messages = [{ role: 'user', content: `${question} ${JSON.stringify(weather)}` }]
  const answer = await task.model({ provider: 'scripted', model: 'large', messages, pricing }, (call) =>
    scriptedAnswer(call, 'It is clear and 21 °C in Hangzhou.', { inputTokens: 1200, outputTokens: 300 }),
  )

  task.phase('billing', () =>
    task.billing({ billingRequestId: 'bill-1', totalCost: '0.006', currency: 'CNY', billingSuccess: true }),
  )
  task.describe({ responseType: 'text', isStreaming: true })
  return answer
})
// #endregion
await tracer.shutdown()
