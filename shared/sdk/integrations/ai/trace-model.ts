import type { CoreScope, ModelRequest, OpenModelCall, ReplayEdits } from '../../integration.js'
import { reportOf, StreamRecord, withoutHttp } from './model-answer.js'
import type { CallOptions, Generated, Model, Streamed, StreamPart } from './model-types.js'

type LiveCall<Result> = Extract<OpenModelCall<Result>, { injected: false }>

/** Headers are left out here, and this is all that is recorded of a request. */
function toRequest(model: Model, options: CallOptions, method: string): ModelRequest {
  const { headers: _headers, abortSignal: _signal, ...match } = options
  return { provider: model.provider, model: model.modelId, messages: options.prompt, match: { ...match, method } }
}

/** A replay's edits. Providers read `this.modelId` for each request, so another model of theirs is one field away. */
function edited(
  model: Model,
  options: CallOptions,
  { model: modelId, systemPrompt }: ReplayEdits,
): [Model, CallOptions] {
  const chosen: Model = modelId === undefined ? model : Object.create(model, { modelId: { value: modelId } })
  if (systemPrompt === undefined) return [chosen, options]
  const rest = options.prompt.filter(({ role }) => role !== 'system')
  return [chosen, { ...options, prompt: [{ role: 'system', content: systemPrompt }, ...rest] }]
}

async function attempt<Answer>(call: Pick<LiveCall<never>, 'fail'>, ask: () => PromiseLike<Answer>): Promise<Answer> {
  try {
    return await ask()
  } catch (error) {
    await call.fail(error)
    throw error
  }
}

/** A provider runs its own tools within the request, where nothing can inject or stop them. */
function warnIfHosted({ task }: CoreScope, part: StreamPart | Generated['content'][number]): void {
  if (part.type !== 'tool-call' || !part.providerExecuted) return
  task.warn(`The model was asked again and called "${part.toolName}", which runs at the provider and is not injected.`)
}

async function generate(scope: CoreScope, model: Model, options: CallOptions): Promise<Generated> {
  const call = await scope.beginModel<Generated>(toRequest(model, options, 'generate'))
  if (call.injected) return call.result
  const answer = await attempt(call, () => model.doGenerate(options))
  for (const part of answer.content) warnIfHosted(scope, part)
  await call.complete(withoutHttp(answer), reportOf(answer))
  return answer
}

/** Passes every part on as it is, and ends the call once, however the stream ends. */
function watch(
  scope: CoreScope,
  source: Streamed['stream'],
  call: LiveCall<StreamPart[]>,
  signal?: AbortSignal,
): Streamed['stream'] {
  const reader = source.getReader()
  const record = new StreamRecord()
  let ending: Promise<void> | undefined
  const end = (failure = record.failure): Promise<void> => {
    signal?.removeEventListener('abort', onAbort)
    ending ??= failure ? call.fail(failure.error, record.report()) : call.complete(record.parts, record.report())
    return ending
  }
  const onAbort = (): void => void end({ error: signal?.reason }).catch(() => {})
  signal?.addEventListener('abort', onAbort)
  return new ReadableStream({
    async pull(controller): Promise<void> {
      const { done, value: part } = await attempt({ fail: (error) => end({ error }) }, () => reader.read())
      if (done) return end().then(() => controller.close())
      record.add(part)
      warnIfHosted(scope, part)
      if (!ending && part.type === 'text-delta') call.delta(part.delta)
      // It times the first token of an answer that is only tool calls.
      if (!ending && (part.type === 'tool-input-start' || part.type === 'tool-call')) call.delta('')
      if (!ending && part.type === 'reasoning-delta') call.delta(part.delta, 'thinking')
      // The AI SDK starts the tools on this part, and the call that asked for them must be on record first.
      if (part.type === 'finish') await end()
      controller.enqueue(part)
    },
    async cancel(reason): Promise<void> {
      await Promise.all([end({ error: reason ?? new Error('The stream was cancelled.') }), reader.cancel(reason)])
    },
  })
}

function streamOf(parts: StreamPart[]): Streamed['stream'] {
  return new ReadableStream({
    start(controller): void {
      for (const part of parts) controller.enqueue(part)
      controller.close()
    },
  })
}

async function stream(scope: CoreScope, model: Model, options: CallOptions): Promise<Streamed> {
  const call = await scope.beginModel<StreamPart[]>(toRequest(model, options, 'stream'))
  if (call.injected) return { stream: streamOf(call.result) }
  const answer = await attempt(call, () => model.doStream(options))
  return { ...answer, stream: watch(scope, answer.stream, call, options.abortSignal) }
}

/** The same model, with each request a command of the scope. It keeps its specification version. */
export function traceModel(scope: CoreScope, model: Model): Model {
  return {
    specificationVersion: model.specificationVersion,
    provider: model.provider,
    modelId: model.modelId,
    get supportedUrls(): Model['supportedUrls'] {
      return model.supportedUrls
    },
    doGenerate: (options) => generate(scope, ...edited(model, options, scope.task.edits)),
    doStream: (options) => stream(scope, ...edited(model, options, scope.task.edits)),
  }
}
