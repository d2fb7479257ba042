import type { Transformer } from 'node:stream/web'
import {
  generateText,
  type PrepareStepFunction,
  type StreamTextTransform,
  streamText,
  type TextStreamPart,
  type ToolSet,
} from 'ai'
import {
  type CoreScope,
  type CoreTask,
  type Integration,
  integrate,
  type TaskOptions,
  type Tracer,
} from '../../integration.js'
import { traceModel } from './trace-model.js'
import { traceTools } from './trace-tools.js'

type GenerateOptions = Parameters<typeof generateText<ToolSet>>[0]
type StreamOptions = Parameters<typeof streamText<ToolSet>>[0]

/** The AI SDK's two functions, with their own types. */
export interface TracedAi {
  generateText: typeof generateText
  streamText: typeof streamText
}

/** The model is wrapped step by step, since `prepareStep` may choose another each time. */
function traced<Options extends GenerateOptions | StreamOptions>(scope: CoreScope, options: Options): Options {
  const own = options.prepareStep ?? (options as GenerateOptions).experimental_prepareStep
  const prepareStep: PrepareStepFunction<ToolSet> = async (step) => {
    const prepared = await own?.(step)
    return { ...prepared, model: traceModel(scope, prepared?.model ?? step.model) }
  }
  return { ...options, prepareStep, tools: traceTools(scope, options.tools) }
}

/** The latest thing that the user said, as the session's input. */
function inputOf({ prompt, messages }: GenerateOptions | StreamOptions): unknown {
  const given = prompt ?? messages
  const content = Array.isArray(given) ? given.findLast((message) => message?.role === 'user')?.content : given
  return Array.isArray(content)
    ? content.flatMap((part) => (part?.type === 'text' ? part.text : [])).join('\n')
    : content
}

/** Opens the session of a call that is made outside any task. It is aborted with the call's signal. */
function openTask(core: Integration, details: TaskOptions, options: GenerateOptions | StreamOptions): CoreTask {
  const task = core.startTask({ input: inputOf(options), ...details })
  const { abortSignal } = options
  if (abortSignal?.aborted) task.abort()
  else abortSignal?.addEventListener('abort', () => task.abort(), { signal: task.signal })
  return task
}

/** Ends the task with the stream, and changes nothing in it. */
function endWithStream(task: CoreTask): StreamTextTransform<ToolSet> {
  let text = ''
  let failure: { error: unknown } | undefined
  const transformer: Transformer<TextStreamPart<ToolSet>, TextStreamPart<ToolSet>> & { cancel(reason: unknown): void } =
    {
      transform(part, controller): void {
        if (part.type === 'start-step') text = ''
        else if (part.type === 'text-delta') text += part.text
        else if (part.type === 'error') failure ??= part
        else if (part.type === 'abort') task.abort(part.reason)
        controller.enqueue(part)
      },
      flush: () => (failure ? task.fail(failure.error) : task.complete(text)),
      cancel: (reason) => (reason instanceof Error ? task.fail(reason) : task.abort()),
    }
  return () => new TransformStream(transformer)
}

async function generateTraced(core: Integration, details: TaskOptions, options: GenerateOptions): Promise<unknown> {
  const current = core.current()
  if (current) return generateText(traced(current, options))
  const task = openTask(core, { isStreaming: false, ...details }, options)
  try {
    const result = await task.enter(() => generateText(traced(task, options)))
    task.complete(result.text)
    return result
  } catch (error) {
    task.fail(error)
    throw error
  }
}

function streamTraced(core: Integration, details: TaskOptions, options: StreamOptions): unknown {
  const current = core.current()
  if (current) return streamText(traced(current, options))
  const task = openTask(core, { isStreaming: true, ...details }, options)
  const transforms = [options.experimental_transform ?? [], endWithStream(task)].flat()
  try {
    return task.enter(() => streamText({ ...traced(task, options), experimental_transform: transforms }))
  } catch (error) {
    task.fail(error)
    throw error
  }
}

/**
 * `generateText` and `streamText`, traced. A call inside a task or node belongs to it; any other is a session
 * of its own, described by `details`.
 *
 * @example const { generateText, streamText } = traceAi(tracer)
 */
export function traceAi(tracer: Tracer, details: TaskOptions = {}): TracedAi {
  const core = integrate(tracer)
  return {
    generateText: ((options: GenerateOptions) => generateTraced(core, details, options)) as typeof generateText,
    streamText: ((options: StreamOptions) => streamTraced(core, details, options)) as typeof streamText,
  }
}
