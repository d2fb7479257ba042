import type { ToolSet } from 'ai'
import { hostedTool } from '../../../model/wire/hosted-tools.js'
import type { HostedTool, IntegrationScope, LiveModelCall, ModelRequest, ReplayEdits } from '../../integration.js'
import { reportOf, StreamRecord, withoutHttp } from './model-answer.js'
import type { CallOptions, Generated, Model, Streamed, StreamPart } from './model-types.js'

/** The provider's own tools on offer, without those that have an `execute` here. Ids are such as `openai.mcp`. */
function hostedIn({ tools = [] }: CallOptions, own: ToolSet): HostedTool[] {
  return tools.flatMap((tool) =>
    tool.type === 'function' || own[tool.name]?.execute
      ? []
      : (hostedTool(tool.id.replace(/^.*\./, ''), tool.name) ?? []),
  )
}

/** Headers are left out here, and this is all that is recorded of a request. */
function toRequest({ provider, modelId }: Model, options: CallOptions, method: string, tools: ToolSet): ModelRequest {
  const { headers: _headers, abortSignal: _signal, ...match } = options
  const hostedTools = hostedIn(options, tools)
  return { provider, model: modelId, messages: options.prompt, match: { ...match, method }, hostedTools }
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

async function attempt<Answer>(
  call: Pick<LiveModelCall<never>, 'fail'>,
  ask: () => PromiseLike<Answer>,
): Promise<Answer> {
  try {
    return await ask()
  } catch (error) {
    await call.fail(error)
    throw error
  }
}

async function generate(
  scope: IntegrationScope,
  tools: ToolSet,
  model: Model,
  options: CallOptions,
): Promise<Generated> {
  const call = await scope.beginModel<Generated>(toRequest(model, options, 'generate', tools))
  if (call.injected) return call.result
  const answer = await attempt(call, () => call.enter(() => model.doGenerate(options)))
  await call.complete(withoutHttp(answer), reportOf(answer))
  return answer
}

/** Passes every part on as it is, and ends the call once, however the stream ends. */
function watch(
  source: Streamed['stream'],
  call: LiveModelCall<StreamPart[]>,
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

async function stream(scope: IntegrationScope, tools: ToolSet, model: Model, options: CallOptions): Promise<Streamed> {
  const call = await scope.beginModel<StreamPart[]>(toRequest(model, options, 'stream', tools))
  if (call.injected) return { stream: streamOf(call.result) }
  const answer = await attempt(call, () => call.enter(() => model.doStream(options)))
  return { ...answer, stream: watch(answer.stream, call, options.abortSignal) }
}

/** The same model, with each request a command of the scope. It keeps its specification version. */
export function traceModel(scope: IntegrationScope, model: Model, tools: ToolSet = {}): Model {
  return {
    specificationVersion: model.specificationVersion,
    provider: model.provider,
    modelId: model.modelId,
    get supportedUrls(): Model['supportedUrls'] {
      return model.supportedUrls
    },
    doGenerate: (options) => generate(scope, tools, ...edited(model, options, scope.task.edits)),
    doStream: (options) => stream(scope, tools, ...edited(model, options, scope.task.edits)),
  }
}
