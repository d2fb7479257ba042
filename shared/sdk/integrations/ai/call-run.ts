import type { Transformer } from 'node:stream/web'
import type { Prompt, StreamTextTransform, TextStreamPart, ToolSet } from 'ai'
import type { Integration, IntegrationScope, IntegrationTask, IntegrationTaskOptions } from '../../integration.js'

export type Call = Partial<Prompt> & { abortSignal?: AbortSignal }

/** Where one call of the AI SDK is recorded, and how to say that it has ended. */
export interface CallRun extends Pick<IntegrationTask, 'complete' | 'fail' | 'abort'> {
  scope: IntegrationScope
}

/** The latest thing that the user said, as the session's input. */
function inputOf({ prompt, messages }: Call): unknown {
  const given = prompt ?? messages
  const content = Array.isArray(given) ? given.findLast((message) => message?.role === 'user')?.content : given
  return Array.isArray(content)
    ? content.flatMap((part) => (part?.type === 'text' ? part.text : [])).join('\n')
    : content
}

/** A call inside a task or node, which is not the call's to end. */
export function runInside(scope: IntegrationScope | undefined): CallRun | undefined {
  return scope && { scope, complete() {}, fail() {}, abort() {} }
}

/** Opens the session of a call that is made outside any task. It is aborted with the call's signal. */
export function openRun(integration: Integration, details: IntegrationTaskOptions, call: Call): CallRun {
  const task = integration.startTask({ input: inputOf(call), ...details })
  const { abortSignal } = call
  if (abortSignal?.aborted) task.abort()
  else abortSignal?.addEventListener('abort', () => task.abort(), { signal: task.signal })
  return {
    scope: task,
    complete: (output) => task.complete(output),
    fail: (error) => task.fail(error),
    abort: (reason) => task.abort(reason),
  }
}

/** Makes a call in its run, and ends the run if the call rejects. */
export async function attemptIn<Result>(run: CallRun, call: () => Promise<Result>): Promise<Result> {
  try {
    return await run.scope.enter(call)
  } catch (error) {
    run.fail(error)
    throw error
  }
}

/** The same for a function that returns its stream at once. */
export function startIn<Result>(run: CallRun, call: () => Result): Result {
  try {
    return run.scope.enter(call)
  } catch (error) {
    run.fail(error)
    throw error
  }
}

type Transform = StreamTextTransform<ToolSet>
type Part = TextStreamPart<ToolSet>

/** A call's transforms, and a last one that changes nothing and ends the run with the stream. */
export function endingWithStream(run: CallRun, own: Transform | Transform[] = []): Transform[] {
  let text = ''
  let failure: { error: unknown } | undefined
  const transformer: Transformer<Part, Part> & { cancel(reason: unknown): void } = {
    transform(part, controller): void {
      if (part.type === 'start-step') text = ''
      else if (part.type === 'text-delta') text += part.text
      else if (part.type === 'error') failure ??= part
      else if (part.type === 'abort') run.abort(part.reason)
      controller.enqueue(part)
    },
    flush: () => (failure ? run.fail(failure.error) : run.complete(text)),
    cancel: (reason) => (reason instanceof Error ? run.fail(reason) : run.abort()),
  }
  return [own ?? [], () => new TransformStream(transformer)].flat()
}
