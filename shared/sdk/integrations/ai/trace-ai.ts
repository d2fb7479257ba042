import * as ai from 'ai'
import { integrate, type Tracer } from '../../integration.js'
import { attemptIn, type Call, type CallRun, endingWithStream, openRun, runInside, startIn } from './call-run.js'
import { AI_SDK, resolveModel } from './installed.js'
import type { AiOptions } from './options.js'
import { traceAgentClass } from './trace-agent.js'
import { traceModel } from './trace-model.js'
import { traceSteps } from './trace-steps.js'

type GenerateText = Parameters<typeof ai.generateText<ai.ToolSet>>[0]
type StreamText = Parameters<typeof ai.streamText<ai.ToolSet>>[0]
type GenerateObject = Parameters<typeof ai.generateObject>[0]
type StreamObject = Parameters<typeof ai.streamObject>[0]

/** The AI SDK's functions and its agent class, with their own types. */
export type TracedAi = Pick<
  typeof ai,
  'generateText' | 'streamText' | 'generateObject' | 'streamObject' | 'ToolLoopAgent'
>

function withTracedModel<Options extends { model: ai.LanguageModel }>({ scope }: CallRun, call: Options): Options {
  return { ...call, model: traceModel(scope, resolveModel(call.model)) }
}

/** An object's stream takes no transform, so its callbacks end the run. Without `onError`, the AI SDK prints. */
function endingWithCallbacks(run: CallRun, call: StreamObject): StreamObject {
  return {
    ...call,
    onError(event) {
      run.fail(event.error)
      return call.onError ? call.onError(event) : console.error(event.error)
    },
    onFinish(event) {
      if (event.error) run.fail(event.error)
      else run.complete(event.object)
      return call.onFinish?.(event)
    },
  }
}

/**
 * The AI SDK's calls, traced. A call inside a task or node belongs to it; any other is a session of its own.
 *
 * @throws With the code `unsupported_version`, if `ai` is older than version 6.
 * @example const { generateText, streamText, ToolLoopAgent } = traceAi(tracer)
 */
export function traceAi(tracer: Tracer, options: AiOptions = {}): TracedAi {
  const integration = integrate(tracer, AI_SDK)
  const { tools, ...details } = options
  const begin = (call: Call, isStreaming: boolean): CallRun =>
    runInside(integration.current()) ?? openRun(integration, { isStreaming, ...details }, call)

  return {
    async generateText(call: GenerateText): Promise<unknown> {
      const run = begin(call, false)
      const result = await attemptIn(run, () => ai.generateText(traceSteps(run.scope, call, tools)))
      run.complete(result.text)
      return result
    },
    streamText(call: StreamText): unknown {
      const run = begin(call, true)
      const experimental_transform = endingWithStream(run, call.experimental_transform)
      return startIn(run, () => ai.streamText({ ...traceSteps(run.scope, call, tools), experimental_transform }))
    },
    async generateObject(call: GenerateObject): Promise<unknown> {
      const run = begin(call, false)
      const result = await attemptIn(run, () => ai.generateObject(withTracedModel(run, call)))
      run.complete(result.object)
      return result
    },
    streamObject(call: StreamObject): unknown {
      const run = begin(call, true)
      return startIn(run, () => ai.streamObject(withTracedModel(run, endingWithCallbacks(run, call))))
    },
    ToolLoopAgent: traceAgentClass(tracer, integration, options),
  } as TracedAi
}
