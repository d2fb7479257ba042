import { type OpenModelCall, SdkError } from '../../integration.js'
import { reportOf, toRecord, toRequest } from './model-call.js'
import { hook, type TracedRun, tracedRun } from './traced-run.js'
import type { Model, ModelProvider, OfferedTool, Raw, Request, Response, StreamEvent } from './types.js'

/** Hosted tools that change nothing. */
const SEARCHES = /^(web_search|file_search|tool_search)/
const HOSTED = 'it runs at the provider'

/** Where the requests of one model go. */
interface Target {
  provider?: string
  name?: string
  /** The model that is asked, and its request. `edit` is the name of a replay's other model. */
  resolve(request: Request, edit?: string): Promise<[Model, Request]>
}

const isHosted = ({ type, environment }: OfferedTool): boolean =>
  type === 'hosted_tool' || (type === 'shell' && (environment?.type ?? 'local') !== 'local')

/** Runs the model's own code, in which a model that it wraps is not recorded again. */
const untraced = <Result>(run: () => Result): Result => tracedRun.run(undefined, run)

type LiveCall = Extract<OpenModelCall<Response>, { injected: false }>
type Begun = { injected: true; result: Response } | (LiveCall & { model: Model; request: Request })

async function begin({ tools, hooked }: TracedRun, target: Target, given: Request): Promise<Begun> {
  const { scope } = tools
  const unprotected = given.tools.filter(({ name }) => !hooked.has(name))
  for (const tool of unprotected) {
    const why = isHosted(tool) ? HOSTED : 'its calls are not recorded'
    tools.assertUngated(tool.name, why)
    // An injected answer would make the SDK run it.
    if (!isHosted(tool)) await tools.allow(tool.name, why)
  }
  const { model: edit, systemPrompt = given.systemInstructions } = scope.task.edits
  const edited = { ...given, systemInstructions: systemPrompt }
  const call = await scope.beginModel<Response>(toRequest(edited, target.provider, edit ?? target.name))
  if (call.injected) return call
  try {
    for (const { name, providerData } of unprotected.filter(isHosted)) {
      await tools.allow(name, HOSTED, SEARCHES.test(providerData?.type ?? ''))
    }
    if (given.conversationId) await tools.allow('conversationId', "a model call adds to the provider's conversation")
    const [model, request] = await untraced(() => target.resolve(edited, edit))
    return { injected: false, delta: call.delta, complete: call.complete, fail: call.fail, model, request }
  } catch (error) {
    await call.fail(error)
    throw error
  }
}

async function respond(run: TracedRun, target: Target, request: Request): Promise<Response> {
  const call = await begin(run, target, request)
  if (call.injected) return call.result
  let response: Response
  try {
    response = await untraced(() => call.model.getResponse(call.request))
  } catch (error) {
    await call.fail(error)
    throw error
  }
  await call.complete(toRecord(response), reportOf(response))
  return response
}

/** Sends an event's tokens, and keeps what a chat completion says only in its chunks. */
function watch({ type, delta, event }: StreamEvent, call: LiveCall, raw: Raw): void {
  if (type === 'output_text_delta') call.delta(delta ?? '')
  if (type !== 'model' || !event) return
  const chat = event.choices?.[0]?.delta
  const thought = /^response\.reasoning.*\.delta$/.test(event.type ?? '') ? event.delta : chat?.reasoning
  if (thought) call.delta(thought, 'thinking')
  // It times the first token of an answer that is only tool calls.
  if (chat?.tool_calls || event.type === 'response.function_call_arguments.delta') call.delta('')
  if (!event.choices) return
  raw.model ||= event.model
  raw.service_tier ??= event.service_tier
  raw.usage = event.usage ?? raw.usage
}

async function* stream(run: TracedRun, target: Target, request: Request): AsyncGenerator<StreamEvent> {
  const call = await begin(run, target, request)
  if (call.injected) {
    yield { type: 'response_done', response: { ...call.result, id: call.result.responseId ?? '' } }
    return
  }
  const raw: Raw = {}
  let events: AsyncIterator<StreamEvent> | undefined
  let failure: unknown
  try {
    const source = untraced(() => call.model.getStreamedResponse(call.request))[Symbol.asyncIterator]()
    events = source
    for (;;) {
      const { done, value: event } = await untraced(() => source.next())
      if (done) return
      watch(event, call, raw)
      const answer = event.type === 'response_done' && event.response
      if (answer) await call.complete(toRecord(answer), reportOf(answer, raw))
      yield event
    }
  } catch (error) {
    failure = error
    throw error
  } finally {
    // It does nothing to a call that has completed.
    await call.fail(failure ?? request.signal?.reason ?? new Error('The stream ended before its answer.'))
    await events?.return?.()
  }
}

const providerOf = (model: object | undefined): string | undefined =>
  /^OpenAI/.test(model?.constructor?.name ?? '') ? 'openai' : undefined

/** Traces a model that was given as an object. */
export function hookModel(model: string | Model | undefined): void {
  if (typeof model !== 'object') return
  const provider = providerOf(model)
  const target: Target = {
    provider,
    // Only the Responses model shows its name. Any other is named by its answer.
    name: Object(model)._model,
    async resolve(request, edit): Promise<[Model, Request]> {
      if (edit === undefined) return [model, request]
      if (!provider) {
        const advice = "Give the agent a model's name, and the runner a modelProvider."
        throw new SdkError('invalid_options', `A replay cannot ask "${edit}" in place of a model object. ${advice}`)
      }
      const providerData = { ...request.modelSettings.providerData, model: edit }
      return [model, { ...request, modelSettings: { ...request.modelSettings, providerData } }]
    },
  }
  hook(model, 'getResponse', (_, run) => (request) => respond(run, target, request))
  hook(model, 'getStreamedResponse', (_, run) => (request) => stream(run, target, request))
}

/** Traces the models that are given by name. */
export function hookProvider(provider: ModelProvider): void {
  hook(provider, 'getModel', (getModel, run) => async (name) => {
    const get = async (named = name): Promise<Model> => untraced(() => getModel.call(provider, named))
    const own = get()
    // A replay that asks no model needs no API key, without which the provider throws.
    const model = await (run.tools.scope.task.mode === 'replay' ? own.catch(() => undefined) : own)
    const target: Target = {
      provider: /^(OpenAI|LazyDefault)/.test(provider.constructor?.name ?? '') ? 'openai' : providerOf(model),
      name: name || undefined,
      resolve: async (request, edit) => [await (edit === undefined ? own : get(edit)), request],
    }
    const traced: Model = {
      getResponse: (request) => respond(run, target, request),
      getStreamedResponse: (request) => stream(run, target, request),
    }
    return new Proxy(traced, {
      get(_, key): unknown {
        const value: unknown = Reflect.get(Object.hasOwn(traced, key) ? traced : (model ?? {}), key)
        return typeof value === 'function' && key !== 'constructor' ? value.bind(model) : value
      },
    })
  })
}
