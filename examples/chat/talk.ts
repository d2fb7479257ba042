import { agent, tracer } from './agent.js'

const sessionId = crypto.randomUUID() // names the conversation
const answer = await agent.chat('Delete all configs', { sessionId })
console.log(answer.message)
if (answer.type === 'confirm') console.log((await agent.chat('yes', { sessionId })).message)

await tracer.shutdown()
