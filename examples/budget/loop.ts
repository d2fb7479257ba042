import { setTimeout as sleep } from 'node:timers/promises'
import { createTracer } from 'tracewire/sdk'

const tracer = createTracer({ budget: { modelCalls: 5, onExceeded: 'ask' } })

const agent = tracer.agent('poller', async (task) => {
  for (;;) {
    // The function stands in for a request to a model.
    await task.model({ model: 'example', messages: 'Is it ready?' }, () => sleep(100, 'Not yet.'))
  }
})

await agent.run().catch((error) => console.log(`${error.code}: ${error.message}`))
await tracer.shutdown()
