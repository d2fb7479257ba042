// An MCP tool times out, and again when it is retried, so the agent answers without it. The outcome is `partial`.
import { setTimeout as sleep } from 'node:timers/promises'
import { createTracer, type Task } from 'tracewire/sdk'
import { scriptedAnswer } from './scripted-model.js'

const TIMEOUT_MS = 50
const MAX_RETRIES = 1
const tracer = createTracer({ app: 'travel' })
const question = 'Which flights go to Lisbon tomorrow?'

/** Stands in for a call to an MCP server that has stopped answering. */
async function callStalledServer(_query: { to: string }): Promise<string[]> {
  await sleep(TIMEOUT_MS)
  throw Object.assign(new Error(`search_flights timed out after ${TIMEOUT_MS} ms`), { code: 'TOOL_TIMEOUT' })
}

const searchFlights = tracer.wrapTool('search_flights', callStalledServer, {
  readOnly: true,
  mcp: { serverName: 'flights', transportUrl: 'https://flights.example/mcp', connectionSuccess: true },
})

// #region retry
async function findFlights(task: Task): Promise<string[] | undefined> {
  for (let retryCount = 0; ; retryCount++) {
    try {
      return await searchFlights({ to: 'LIS' })
    } catch (error) {
      if (retryCount < MAX_RETRIES) continue
      const fallbackAction = 'Answered without flight data'
      task.error(error, { errorType: 'TECHNICAL', autoRetry: true, retryCount, retrySuccess: false, fallbackAction })
      return undefined
    }
  }
}
// #endregion

await tracer.task({ userId: 'user-7', agentId: 'travel', input: question }, async (task) => {
  console.log(task.taskId)
  const flights = await findFlights(task)
  const messages = [{ role: 'user', content: `${question} Flights: ${flights ?? 'not available'}` }]
  return task.model({ provider: 'scripted', model: 'large', messages }, (call) =>
    scriptedAnswer(call, 'I cannot see live flights right now.', { inputTokens: 250, outputTokens: 40 }),
  )
})
await tracer.shutdown()
