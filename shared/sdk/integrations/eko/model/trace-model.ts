import { describeError, type OpenModelCall } from '../../../integration.js'
import { halt, quietly } from '../frame.js'
import { type Answer, toGenerated, toStreamParts } from './model-answer.js'
import { ModelAttempt, type ModelSite, STREAM_BROKEN } from './model-attempt.js'
import { comparableInput, isIntervention, shownMessages } from './model-input.js'
import type { CallOptions, Generated, LanguageModel, Streamed, StreamPart } from './model-types.js'
import { providerName } from './model-types.js'
import { relayStream } from './relay-stream.js'

/** Begins a call, or gets its recorded answer. Recorded calls that were cut short are passed over. */
async function begin(model: LanguageModel, site: ModelSite, options: CallOptions): Promise<OpenModelCall<Answer>> {
  const { frame, llm } = site
  // Eko builds the system prompt once for a node, and in a replay `from` a call the edit applies only from there.
  const { systemPrompt } = frame.run.task.edits
  const [first] = options.prompt
  if (systemPrompt !== undefined && first?.role === 'system' && first.content === frame.run.systemPrompt) {
    options.prompt[0] = { ...first, content: systemPrompt }
  }
  const request = {
    provider: providerName(llm, model),
    model: llm.model,
    pricing: llm.config?.pricing,
    messages: quietly(frame.run, () => shownMessages(options.prompt)),
    match: quietly(frame.run, () => comparableInput(options, frame)),
    parentSpanId: frame.node ? undefined : 'plan',
  }
  for (;;) {
    const call = await frame.scope.beginModel<Answer>(request).catch((error: unknown) => {
      throw frame.run.task.stopped ? halt(frame.run) : error
    })
    if (!call.injected) return call
    const { heard, finishReason } = call.result
    // The prompt is the agent's own list of messages, so a later live call has the intervention too.
    if (heard && !isIntervention(options.prompt.at(-1))) options.prompt.push(heard)
    if (finishReason !== 'interrupted') return call
  }
}

async function send<Result>(attempt: ModelAttempt, request: () => PromiseLike<Result>): Promise<Result> {
  try {
    return await request()
  } catch (error) {
    await attempt.fail(error)
    throw error
  }
}

function streamOf(parts: StreamPart[]): Streamed {
  return {
    stream: new ReadableStream({
      start(controller): void {
        controller.enqueue({ type: 'stream-start', warnings: [] })
        for (const part of parts) controller.enqueue(part)
        controller.close()
      },
    }),
  }
}

async function generate(model: LanguageModel, site: ModelSite, options: CallOptions): Promise<Generated> {
  const call = await begin(model, site, options)
  if (call.injected) return toGenerated(call.result)
  const attempt = new ModelAttempt(site, options, call)
  const result = await send(attempt, () => call.enter(() => model.doGenerate(options)))
  await attempt.end(result)
  return result
}

async function stream(model: LanguageModel, site: ModelSite, options: CallOptions): Promise<Streamed> {
  let call: OpenModelCall<Answer>
  try {
    call = await begin(model, site, options)
  } catch (error) {
    if (describeError(error).code === STREAM_BROKEN) return streamOf([{ type: 'error', error }])
    throw error
  }
  if (call.injected) return streamOf(toStreamParts(call.result))
  const attempt = new ModelAttempt(site, options, call)
  const { enter } = call
  const result = await send(attempt, () => enter(() => model.doStream(options)))
  return { ...result, stream: relayStream(result.stream, attempt) }
}

/** A model whose every call is a command. After an abort Eko still tries each model in turn, but no request leaves. */
export function traceModel(model: LanguageModel, site: ModelSite): LanguageModel {
  return {
    specificationVersion: model.specificationVersion,
    provider: model.provider,
    modelId: model.modelId,
    get supportedUrls() {
      return model.supportedUrls
    },
    doGenerate: (options) =>
      options.abortSignal?.aborted ? model.doGenerate(options) : generate(model, site, options),
    doStream: (options) => (options.abortSignal?.aborted ? model.doStream(options) : stream(model, site, options)),
  }
}
