// Compiled strictly and run in a project that has installed tracewire-sdk and nothing else.
import { createTracer, type Tracer } from 'tracewire-sdk'
import { createClient, type Session } from 'tracewire-sdk/client'
import { integrate } from 'tracewire-sdk/integration'
import type { replayRecording } from 'tracewire-sdk/testing'

const faults: string[] = []
const tracer: Tracer = createTracer({ natsUrl: process.env.NATS_URL, onError: (error) => faults.push(error.message) })
const taskId = await tracer.task({}, async (task) => {
  await task.tool({ name: 'add', args: [1, 2] }, () => 3)
  return integrate(tracer).current()?.taskId ?? ''
})
const { dropped } = await tracer.shutdown()
const session: Session | undefined = dropped > 0 ? undefined : await createClient().getSession(taskId)

type IsAny<Type> = 0 extends 1 & Type ? true : false
const decayed: IsAny<Session['resources']['totalTokens'] | Parameters<typeof replayRecording>[2]> = false
console.log(JSON.stringify({ toolCalls: session?.resources.toolCalls, faults, decayed }))
