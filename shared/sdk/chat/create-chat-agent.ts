import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import type { ChatAnswer, Ending } from '../../protocol/chat-events.js'
import { chatRequestSchema } from '../../protocol/routes/chat.js'
import { CHAT_JOB, chatJobSchema } from '../../protocol/routes/chat-turns.js'
import { checkVersion } from '../check-version.js'
import { coreOf } from '../core-of.js'
import { createTracer } from '../create-tracer.js'
import { AI_SDK } from '../integrations/ai/installed.js'
import { parseOptions } from '../parse-options.js'
import { announce } from '../rpc/announce.js'
import { SdkError } from '../sdk-error.js'
import type { ChatAgent, ChatAgentOptions, ChatOptions } from './options.js'
import { runTurn } from './run-turn.js'
import type { Agent } from './turn.js'

const limitsSchema = z.object({
  model: z.custom((model) => Boolean(model), 'is required'),
  app: chatRequestSchema.shape.app,
  confirmationQuestion: z.union([z.enum(['en', 'zh']), z.function()], "must be 'en', 'zh' or a function").optional(),
  maxIterations: z.int().min(1).default(10),
  timeoutMs: z.number().positive().optional(),
  historyLength: z.int().min(0).max(10_000).default(20),
})

function toAnswer(ending: Ending | undefined): ChatAnswer {
  if (ending?.type === 'completed') return ending.data.answer
  if (ending?.type === 'error') throw new SdkError(ending.data.code, ending.data.message)
  if (ending?.data.reason === 'timeout') throw new SdkError('turn_timeout', 'The turn ran out of time.')
  throw new SdkError('turn_cancelled', 'The turn was cancelled.')
}

async function chat(agent: Agent, message: string, options: ChatOptions): Promise<ChatAnswer> {
  const { sessionId, userId, pendingConfirmation } = options ?? {}
  const request = parseOptions('chat', chatRequestSchema, {
    sessionId,
    message,
    userId,
    confirmationId: pendingConfirmation?.id,
  })
  const redacted = String(agent.core.sanitise(message))
  const queued = { ...request, message: redacted, app: agent.app, messageId: randomUUID() }
  const { turnId } = await agent.core.rpc.call('turn-queue', queued)
  return toAnswer(await runTurn(agent, turnId, { ...options, message }))
}

/**
 * A chat agent on the AI SDK. It answers `agent.chat`, and the turns that the chat routes send to its app.
 *
 * @example
 * const agent = createChatAgent({ tracer, model, system: 'You manage configs.', tools })
 * const answer = await agent.chat('Delete all configs', { sessionId: 'conversation-1' })
 */
export function createChatAgent(options: ChatAgentOptions): ChatAgent {
  const { maxIterations, historyLength } = parseOptions('createChatAgent', limitsSchema, options)
  const tracer = options.tracer ?? createTracer({ app: options.app })
  const core = coreOf(tracer)
  checkVersion(AI_SDK, core.report)
  const app = options.app ?? core.app
  const agent: Agent = { ...options, maxIterations, historyLength, app, core }

  const stopTaking = core.worker.handle(
    CHAT_JOB,
    async ({ payload }, { signal }) => {
      await runTurn(agent, chatJobSchema.parse(payload).turnId, { signal })
    },
    { app },
  )
  // Only the console's list of apps needs this, so a refusal troubles nobody.
  announce(core.rpc, 'chat-app', { name: app }, core.closed).catch(() => {})
  return {
    chat: (message, chatOptions) => chat(agent, message, chatOptions),
    async ready(): Promise<void> {
      await core.worker.ready()
      await core.rpc.call('chat-app', { name: app })
    },
    serve: () => core.worker.serve(),
    async close(): Promise<void> {
      stopTaking()
      if (!options.tracer) await tracer.shutdown()
    },
  }
}
