import { asObject, type Fields } from '../../../model/trace/fields.js'
import {
  type Integration,
  type IntegrationScope,
  type IntegrationTask,
  type LiveModelCall,
  type OpenModelCall,
  SdkError,
} from '../../integration.js'
import {
  keysOf,
  lastUserText,
  modelEndpoint,
  readRequest,
  toModelRequest,
  type WireRequest,
  withEdits,
} from './model-request.js'
import { injectedAnswer, injectedFailure, type RecordedAnswer, refusal, toRecord } from './recorded-response.js'
import { type Watcher, watchResponse } from './watch-response.js'

const NO_USAGE =
  'A streamed chat completion came without usage, so its tokens and cost are unknown. Set stream_options: { include_usage: true } in the request.'

/** See `Tracer.fetch`. */
export function traceFetch(integration: Integration): typeof globalThis.fetch {
  // Taken now, since the result may be put in its place.
  const { fetch } = globalThis
  let toldOfUsage = false

  /** @param own The task that was opened for this one call, and ends with it. */
  function watcherOf(request: WireRequest, call: LiveModelCall<RecordedAnswer>, own?: IntegrationTask): Watcher {
    const { api, body: asked } = request
    return {
      delta: call.delta,
      report: integration.report,
      async complete(body: Fields, streamed: boolean): Promise<void> {
        const { text, ...report } = api.readAnswer(body)
        const unasked = api.name === 'chat' && streamed && !asObject(asked.stream_options)?.include_usage
        if (unasked && !report.usage && !toldOfUsage) {
          toldOfUsage = true
          integration.report(new SdkError('usage_missing', NO_USAGE))
        }
        await call.complete(toRecord(request, body, streamed), report)
        own?.complete(text || report.output)
      },
      async fail(error: unknown, body?: Fields): Promise<void> {
        await call.fail(error, body && api.readAnswer(body))
        own?.fail(error)
      },
    }
  }

  async function ask(scope: IntegrationScope, asked: WireRequest, own?: IntegrationTask): Promise<Response> {
    const request = withEdits(asked, scope.task.edits)
    let call: OpenModelCall<RecordedAnswer>
    try {
      call = await scope.beginModel(toModelRequest(request))
    } catch (error) {
      const response = scope.task.stopped ? refusal(scope.task.stopped) : injectedFailure(error)
      own?.fail(error)
      if (response) return response
      throw error
    }
    if (call.injected) return injectedAnswer(request, call.result)
    const watcher = watcherOf(request, call, own)
    const response = await call
      .enter(async () => fetch(request.input, request.init))
      .catch(async (error: unknown) => {
        await watcher.fail(error)
        throw error
      })
    return watchResponse(request, response, watcher)
  }

  return async (input, init) => {
    const endpoint = integration.inModelCall() ? undefined : modelEndpoint(input, init)
    const scope = integration.current()
    const request = endpoint && (await readRequest({ ...endpoint, input, init }))
    if (!request) return fetch(input, init)
    for (const key of keysOf(request)) integration.addSecret(key)
    if (scope) return ask(scope, request)
    const task = integration.startTask({ input: lastUserText(request), isStreaming: request.body.stream === true })
    return ask(task, request, task)
  }
}
