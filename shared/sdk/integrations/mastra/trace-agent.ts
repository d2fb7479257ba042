import { AsyncLocalStorage } from 'node:async_hooks'
import { type IntegrationScope, integrate, SdkError, type Tracer } from '../../integration.js'
import { patcher } from '../whole-run/patch-class.js'
import { dataIn, type Fields, RunContext } from '../whole-run/run-context.js'
import { RunTools } from '../whole-run/run-tools.js'
import { restoreOptions, type SavedOptions, saveOptions } from '../whole-run/saved-options.js'
import { lastUserText } from '../whole-run/user-text.js'
import { type RunDetails, type Traced, type TraceOptions, viewOf, WholeRuns } from '../whole-run/whole-runs.js'
import { threadOf } from './thread.js'
import { traceTools } from './trace-tools.js'
import { type Call, sendTraced, tracedRun } from './traced-run.js'
import {
  type Agent,
  METHODS,
  type Method,
  type RequestContext,
  type Result,
  type RunOptions,
  type Tools,
} from './types.js'

/** Not a literal, so that a build without Mastra does not look for it. */
const REQUEST_CONTEXT: string = '@mastra/core/request-context'
const patch = patcher('@mastra/core 1.85')

interface Saved {
  method: Method
  input: unknown
  options: SavedOptions
  hadThread: boolean
}

/** How the calls of each traced agent are made. */
const handlers = new WeakMap<Agent, (method: Method, input: unknown, call: Call) => Promise<Result>>()
/** What `withTask` or a worker has to say about the next call, on its way through a subclass's methods. */
const nextCall = new AsyncLocalStorage<{ details?: RunDetails; again?(call: Call): Promise<Result> } | undefined>()

/** Hooks the class, since a run reaches agents that it was never given: sub-agents, and those in tools and processors. */
function hookClass(agent: Agent): void {
  for (const method of METHODS) {
    patch(
      agent,
      method,
      (original) =>
        function (this: Agent, input, options): Promise<Result> {
          const send = (used: RunOptions): Promise<Result> =>
            nextCall.run(undefined, () => original.call(this, input, used))
          const call = { agent: this, options: options ?? {}, send }
          const handler = handlers.get(this)
          if (handler) return handler(method, input, call)
          const outer = tracedRun.getStore()
          return outer ? sendTraced(outer, call) : original.call(this, input, options)
        },
    )
  }
  // A resumed run calls its tool before any step is prepared.
  patch(
    agent,
    'convertTools',
    (convertTools) =>
      async function (this: Agent, options): Promise<Tools> {
        const [run, tools] = [tracedRun.getStore(), await convertTools.call(this, options)]
        return run ? traceTools(run, tools) : tools
      },
  )
}

/** A request context without the keys that Mastra keeps there for itself. */
function fieldsOf(context: RequestContext): Fields {
  return {
    entries: () => [...context.entries()].filter(([key]) => !/^_*mastra/i.test(key)),
    set: (key, value) => context.set(key, value),
    delete: (key) => context.delete(key),
  }
}

function toSave(options: RunOptions): SavedOptions {
  const { runId: _id, abortSignal: _signal, requestContext: _context, memory: _memory, ...rest } = options
  const { tracingContext: _tracing, scorers: _scorers, modelSettings, structuredOutput, ...others } = rest
  let schema: unknown = structuredOutput?.schema
  try {
    schema = JSON.parse(
      JSON.stringify(structuredOutput?.schema?.['~standard']?.jsonSchema?.input({ target: 'draft-07' })),
    )
  } catch {
    // It is JSON Schema already, or has no such form and is then named as missing.
  }
  return saveOptions({
    ...others,
    modelSettings: modelSettings && { ...modelSettings, headers: undefined },
    structuredOutput: structuredOutput && { ...structuredOutput, schema },
  })
}

async function outputOf(result: Result): Promise<unknown> {
  const output = 'getFullOutput' in result ? await result.getFullOutput() : result
  const { error, tripwire, finishReason, suspendPayload } = output
  if (error) throw error
  if (tripwire) return { tripwire }
  return finishReason === 'suspended' ? { suspended: suspendPayload } : (output.object ?? output.text)
}

/**
 * Traces a Mastra agent, whoever calls it, and makes this process a worker for its replays. A run inside a task or
 * node belongs to it; any other is a session of its own. Returns the same agent.
 *
 * @example const agent = traceAgent(tracer, new Agent({ id, name, instructions, model, tools }), { name: 'support' })
 */
export function traceAgent<Given extends { generate: (...args: never[]) => unknown }>(
  tracer: Tracer,
  given: Given,
  { name, tools, budget, workerOptions }: TraceOptions,
): Traced<Given> {
  const agent = given as unknown as Agent
  const integration = integrate(tracer)
  const runs = new WholeRuns<Saved>(integration, 'mastra', name, budget)
  hookClass(agent)

  /** A run that is a session of its own has the data of its request context as its variables. */
  const toolsOf = (scope: IntegrationScope, { requestContext }: RunOptions): RunTools =>
    new RunTools(scope, tools, requestContext && new RunContext(fieldsOf(requestContext), scope.variables))

  handlers.set(agent, async (method, input, call) => {
    const { details, again } = nextCall.getStore() ?? {}
    if (again) return again(call)
    const current = integration.current()
    const outer = tracedRun.getStore()
    if (current) return sendTraced(new RunTools(current, { ...outer?.options, ...tools }, outer?.context), call)
    const { options } = call
    const thread = threadOf(options)
    const run = {
      conversationId: thread,
      userId: options.memory?.resource,
      ...details,
      input: lastUserText(input),
      isStreaming: /stream/i.test(method),
      variables: dataIn(options.requestContext ? fieldsOf(options.requestContext).entries() : []),
      saved: { method, input, options: toSave(options), hadThread: thread !== undefined },
      signal: options.abortSignal,
    }
    return runs.record(run, async (scope) => {
      const result = await sendTraced(toolsOf(scope, options), call)
      return { result, output: outputOf(result) }
    })
  })

  runs.serve(agent, async (scope, { method, input, options: saved, hadThread }) => {
    if (method.startsWith('resume')) {
      const advice = 'To keep an approval inside one run, give the tool requiresConfirmation.'
      throw new SdkError('not_replayable', `A run that Mastra resumed cannot be run again. ${advice}`)
    }
    const options: RunOptions = restoreOptions(scope, saved, workerOptions?.())
    if (scope.variables.size > 0) options.requestContext ??= new (await import(REQUEST_CONTEXT)).RequestContext()
    const run = toolsOf(scope, options)
    const again = (call: Call): Promise<Result> => sendTraced(run, { ...call, hadThread })
    return outputOf(await nextCall.run({ again }, () => agent[method](input, options)))
  })

  const methodsFor = (details: RunDetails): object =>
    Object.fromEntries(
      METHODS.map((method) => [
        method,
        (input: unknown, options?: RunOptions) => nextCall.run({ details }, () => agent[method](input, options)),
      ]),
    )
  const withTask = (details: RunDetails): Given => viewOf(given, methodsFor, details)
  return Object.defineProperty(given, 'withTask', { value: withTask, configurable: true }) as Traced<Given>
}
