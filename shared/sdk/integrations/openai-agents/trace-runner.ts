import { type IntegrationScope, integrate, SdkError, type Tracer } from '../../integration.js'
import { dataIn, type Fields, RunContext } from '../whole-run/run-context.js'
import { RunTools } from '../whole-run/run-tools.js'
import { restoreOptions, type SavedOptions, saveOptions } from '../whole-run/saved-options.js'
import { lastUserText } from '../whole-run/user-text.js'
import {
  type RunDetails,
  type Started,
  type Traced,
  type TraceOptions,
  viewOf,
  WholeRuns,
} from '../whole-run/whole-runs.js'
import { hookClasses } from './hook-classes.js'
import { tracedRun } from './traced-run.js'
import type { Agent, Item, Runner, RunOptions, RunResult, Session } from './types.js'

export interface TraceRunnerOptions extends TraceOptions {
  /** The agent that runs start with. A worker also knows those that it can hand off to. */
  agent: { name: string }
}

interface Saved {
  agent: string
  /** Absent for a run that went on from a `RunState`. */
  input?: unknown
  options: SavedOptions
  hasSession: boolean
  hasContext: boolean
}

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null
const isRunContext = (value: unknown): value is { context: unknown } => isObject(value) && 'isToolApproved' in value
const contextIn = ({ context }: RunOptions): unknown => (isRunContext(context) ? context.context : context)

function fieldsOf(context: Record<string, unknown>): Fields {
  return {
    entries: () => Object.entries(context),
    set: (key, value) => Reflect.set(context, key, value),
    delete: (key) => Reflect.deleteProperty(context, key),
  }
}

function findAgent(first: Agent, name: string): Agent {
  const agents = new Set([first])
  for (const agent of agents) {
    if (agent.name === name) return agent
    for (const next of agent.handoffs) agents.add('onInvokeHandoff' in next ? next.agent : next)
  }
  const problem = `The run started with the agent "${name}", which is not "${first.name}" or among its handoffs.`
  throw new SdkError('node_not_served', `${problem} Give it a traceRunner of its own.`)
}

/** Records a session's history. Restored code gets that history, and what it adds goes nowhere. */
async function sessionFor(scope: IntegrationScope, options: RunOptions): Promise<Session | undefined> {
  const { session } = options
  const runContext = isRunContext(options.context) ? options.context : { context: options.context }
  const read = (): Promise<Item[]> | Item[] =>
    (session?.acceptsRunContext ? session.getItems(undefined, runContext) : session?.getItems()) ?? []
  const items = await scope.command('session.getItems', undefined, read, { readOnly: true })
  if (scope.task.mode === 'record') return session
  const ignore = async (): Promise<undefined> => undefined
  const writes = { addItems: ignore, popItem: ignore, clearSession: ignore }
  return { getSessionId: async () => scope.taskId, getItems: async () => items, ...writes }
}

async function outputOf(result: RunResult): Promise<unknown> {
  await result.completed
  if (result.cancelled) throw new DOMException('The run was cancelled.', 'AbortError')
  const waiting = result.interruptions?.map(({ name }) => name) ?? []
  return waiting.length > 0 ? { interruptions: waiting } : result.finalOutput
}

/**
 * Traces the runs of an OpenAI Agents `Runner`, and makes this process a worker for their replays. A run inside a
 * task or node belongs to it; any other is a session of its own.
 *
 * @example const runner = traceRunner(tracer, new Runner(), { name: 'support', agent })
 */
export function traceRunner<Given extends { run: (...args: never[]) => unknown }>(
  tracer: Tracer,
  given: Given,
  { name, agent: firstAgent, tools, budget, workerOptions }: TraceRunnerOptions,
): Traced<Given> {
  const runner = given as unknown as Runner
  const first = firstAgent as Agent
  hookClasses(runner, first)
  const integration = integrate(tracer)
  const runs = new WholeRuns<Saved>(integration, 'openai-agents', name, budget)

  /** A run that is a session of its own has the data of its context as its variables. */
  function toolsOf(scope: IntegrationScope, options: RunOptions): RunTools {
    const context = contextIn(options)
    return new RunTools(
      scope,
      tools,
      isObject(context) ? new RunContext(fieldsOf(context), scope.variables) : undefined,
    )
  }

  async function start(own: RunTools, agent: Agent, input: unknown, options: RunOptions, hasSession: boolean) {
    const used = hasSession ? { ...options, session: await sessionFor(own.scope, options) } : options
    return tracedRun.run({ tools: own, hooked: new Set() }, () => runner.run(agent, input, used))
  }

  async function run(details: RunDetails, agent: Agent, input: unknown, options: RunOptions = {}): Promise<RunResult> {
    const { context: _context, signal, session, tracing: _tracing, ...rest } = options
    const hasSession = session !== undefined
    const current = integration.current()
    if (current) {
      const outer = tracedRun.getStore()?.tools
      return start(new RunTools(current, { ...outer?.options, ...tools }), agent, input, options, hasSession)
    }
    const context = contextIn(options)
    const hasContext = isObject(context)
    const isNew = typeof input === 'string' || Array.isArray(input)
    const kept = saveOptions({ ...rest, context: hasContext ? undefined : context })
    const newRun = {
      conversationId: options.conversationId ?? runner.config.groupId ?? (await session?.getSessionId()),
      ...details,
      input: isNew ? lastUserText(input) : undefined,
      isStreaming: options.stream === true,
      variables: hasContext ? dataIn(Object.entries(context)) : undefined,
      saved: { agent: agent.name, input: isNew ? input : undefined, options: kept, hasSession, hasContext },
      signal,
    }
    return runs.record(newRun, async (scope): Promise<Started<RunResult>> => {
      const result = await start(toolsOf(scope, options), agent, input, options, hasSession)
      return { result, output: outputOf(result) }
    })
  }

  async function again(scope: IntegrationScope, saved: Saved): Promise<unknown> {
    if (saved.input === undefined) {
      const advice = 'To keep an approval inside one run, give the tool requiresConfirmation.'
      throw new SdkError('not_replayable', `A run that went on from a RunState cannot be run again. ${advice}`)
    }
    const options: RunOptions = restoreOptions(scope, saved.options, workerOptions?.())
    if (saved.hasContext) options.context ??= {}
    const agent = findAgent(first, saved.agent)
    const result = await start(toolsOf(scope, options), agent, saved.input, options, saved.hasSession)
    return outputOf(result)
  }

  const traced = viewOf(given, (details) => ({ run: run.bind(undefined, details) }))
  runs.serve(traced, again)
  return traced
}
