// Compiled strictly and run in a project that has installed the package.
import { MockLanguageModelV3 } from 'ai/test'
import { createFunction, type FunctionHandler, TraceSystem } from 'tracewire'
import { type createChatAgent, traceAi } from 'tracewire/ai'
import { createClient, type Session } from 'tracewire/client'
import { createTracer, type Tracer } from 'tracewire/sdk'
import { type RecordingReplay, replayRecording } from 'tracewire/testing'

const system = new TraceSystem({ realtime: { port: 0 }, storage: { type: 'memory' } })
await system.start()
const tracer: Tracer = createTracer({ url: system.url })
const model = new MockLanguageModelV3({
  doGenerate: {
    content: [{ type: 'text', text: 'Hello' }],
    finishReason: { unified: 'stop', raw: 'stop' },
    usage: {
      inputTokens: { total: 5, noCache: 5, cacheRead: 0, cacheWrite: 0 },
      outputTokens: { total: 2, text: 2, reasoning: 0 },
    },
    warnings: [],
  },
})
await tracer.task({ taskId: 'typed' }, () => traceAi(tracer).generateText({ model, prompt: 'Hi' }))
await tracer.shutdown()
const session: Session = await createClient({ url: system.url }).getSession('typed')
await system.stop()

// Types that had decayed to `any` would let the lines above compile whatever they said.
type IsAny<Type> = 0 extends 1 & Type ? true : false
const decayed: IsAny<Session['resources']['totalTokens'] | Parameters<typeof createChatAgent>[0]['model']> = false
const replayed: Promise<RecordingReplay<number>> = replayRecording(
  'none.jsonl',
  tracer.agent('typed', () => 1),
)
if ((await replayed.catch((error) => error.code)) !== 'invalid_recording') process.exit(1)
const handler: FunctionHandler = createFunction('ingest')
console.log(session.status, session.resources.totalTokens, typeof handler.fetch, decayed)
