import { hostedTool } from '../../../model/wire/hosted-tools.js'
import { type HostedTool, type LiveModelCall, SdkError } from '../../integration.js'
import type { RunTools } from '../whole-run/run-tools.js'
import { reportOf, toRecord, toRequest } from './model-call.js'
import { UNRECORDED } from './trace-tools.js'
import { hook, type TracedRun, tracedRun } from './traced-run.js'
import type { Model, ModelProvider, OfferedTool, Raw, Request, Response, StreamEvent } from './types.js'

/** Where the requests of one model go. */
interface Target {
  provider?: string
  name?: string
  /** The model that is asked, and its request. `edit` is the name of a replay's other model. */
  resolve(request: Request, edit?: string): Promise<[Model, Request]>
}

const isHosted = ({ type, environment }: OfferedTool): boolean =>
  type === 'hosted_tool' || (type === 'shell' && (environment?.type ?? 'local') !== 'local')

const untraced = <Result>(run: () => Result): Result => tracedRun.run(undefined, run)

type Asked = { call: LiveModelCall<Response>; model: Model; request: Request }

/** What a request makes the provider do besides answering. */
function hostedIn({ tools, conversationId }: Request, options: RunTools['options']): HostedTool[] {
  const hosted = tools.filter(isHosted).map(({ name, providerData }) => ({
    name,
    readOnly: options[name]?.readOnly ?? hostedTool(providerData?.type ?? 'shell')?.readOnly,
  }))
  return conversationId ? [...hosted, { name: 'conversationId' }] : hosted
}

async function begin({ tools, hooked }: TracedRun, target: Target, given: Request): Promise<Asked | Response> {
  const { scope } = tools
  for (const tool of given.tools.filter(({ name }) => !hooked.has(name))) {
    tools.assertUngated(tool.name, isHosted(tool) ? 'it runs at the provider' : UNRECORDED)
    // An injected answer would make the SDK run it.
    if (!isHosted(tool)) await tools.allow(tool.name, UNRECORDED)
  }
  const { model: edit, systemPrompt = given.systemInstructions } = scope.task.edits
  const edited = { ...given, systemInstructions: systemPrompt }
  const call = await scope.beginModel<Response>({
    ...toRequest(edited, target.provider, edit ?? target.name),
    hostedTools: hostedIn(given, tools.options),
  })
  if (call.injected) return call.result
  const [model, request] = await attempt(call, () => target.resolve(edited, edit))
  return { call, model, request }
}

/** Runs the model's own code, in which neither a model that it wraps nor a traced client records the call again. */
async function attempt<Result>(call: LiveModelCall<Response>, run: () => Result): Promise<Awaited<Result>> {
  try {
    return await call.enter(() => untraced(run))
  } catch (error) {
    await call.fail(error)
    throw error
  }
}

async function respond(run: TracedRun, target: Target, given: Request): Promise<Response> {
  const begun = await begin(run, target, given)
  if (!('call' in begun)) return begun
  const { call, model, request } = begun
  const response = await attempt(call, () => model.getResponse(request))
  await call.complete(toRecord(response), reportOf(response))
  return response
}

/** Sends an event's tokens, and keeps what a chat completion says only in its chunks. */
function watch({ type, delta, event }: StreamEvent, call: LiveModelCall<Response>, raw: Raw): void {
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

async function* stream(run: TracedRun, target: Target, given: Request): AsyncGenerator<StreamEvent> {
  const begun = await begin(run, target, given)
  if (!('call' in begun)) return yield { type: 'response_done', response: { ...begun, id: begun.responseId ?? '' } }
  const { call, model, request } = begun
  const raw: Raw = {}
  const events = await attempt(call, () => model.getStreamedResponse(request)[Symbol.asyncIterator]())
  try {
    for (;;) {
      const { done, value: event } = await attempt(call, () => events.next())
      if (done) return
      watch(event, call, raw)
      const answer = event.type === 'response_done' && event.response
      if (answer) await call.complete(toRecord(answer), reportOf(answer, raw))
      yield event
    }
  } finally {
    // It does nothing to a call that has ended.
    await call.fail(request.signal?.reason ?? new Error('The stream ended before its answer.'))
    await events.return?.()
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
