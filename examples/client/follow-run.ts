import { createClient } from 'tracewire/client'

const client = createClient()
const sessionId = process.argv[2] ?? 'order-1042'

for await (const event of client.subscribe(sessionId, { until: 'end' })) console.log(event.type)

const { status, resources } = await client.getSession(sessionId)
console.log(`${status}, tool calls: ${resources.toolCalls}`)
