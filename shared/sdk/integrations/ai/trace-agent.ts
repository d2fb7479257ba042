import * as ai from 'ai'
import type { Integration, IntegrationTask, Tracer } from '../../integration.js'
import { FRAMEWORK, MAIN, serveAgent } from './agent-runner.js'
import { attemptIn, type CallRun, endingWithStream, openRun, runInside } from './call-run.js'
import type { AiOptions } from './options.js'
import { traceSteps } from './trace-steps.js'

type Agent = ai.ToolLoopAgent<unknown, ai.ToolSet>
type Settings = ai.ToolLoopAgentSettings<unknown, ai.ToolSet>
type Call = Parameters<Agent['stream']>[0]

/** What a snapshot keeps of a call. */
interface SavedCall {
  call: Call
  isStreaming: boolean
}

/** A replay must not repeat what the callbacks do, such as saving the answer. */
function withoutCallbacks(settings: Settings): Settings {
  const kept = Object.entries(settings).filter(([key]) => !/^(experimental_)?on[A-Z]/.test(key))
  return Object.fromEntries(kept) as Settings
}

async function rerun(settings: Settings, task: IntegrationTask): Promise<string> {
  const saved = task.restored?.state as SavedCall
  task.bind({ state: () => saved })
  const agent = new ai.ToolLoopAgent(task.mode === 'replay' ? withoutCallbacks(settings) : settings)
  const call = { ...saved.call, abortSignal: task.signal }
  if (!saved.isStreaming) return (await agent.generate(call)).text
  const result = await agent.stream(call)
  for await (const part of result.fullStream) if (part.type === 'error') throw part.error
  return result.text
}

/** Puts a run in one node, whose snapshot holds the call, so that a worker can make it again. */
function inNode(run: CallRun, name: string, { call, isStreaming }: SavedCall): CallRun {
  const { task } = run.scope
  const { prompt, messages, options } = call
  task.bind({ state: () => ({ call: { prompt, messages, options }, isStreaming }) })
  task.declare({ name, nodes: [{ id: MAIN, name, dependsOn: [] }] })
  const node = task.startNode(MAIN, { name })
  const fail = (error: unknown): void => {
    node.fail(error)
    run.fail(task.stopped ?? error)
  }
  return {
    scope: node,
    fail,
    complete(output): void {
      if (task.stopped) fail(task.stopped)
      else {
        node.complete(output)
        run.complete(output)
      }
    },
    abort(reason): void {
      node.fail(new DOMException(reason ?? 'The call was aborted.', 'AbortError'))
      run.abort(reason)
    },
  }
}

/** A subclass of `ToolLoopAgent` whose calls are traced. */
export function traceAgentClass(tracer: Tracer, integration: Integration, options: AiOptions): typeof ai.ToolLoopAgent {
  const { tools, ...details } = options

  const traced = (settings: Settings): Settings => ({
    ...settings,
    async prepareCall(call) {
      const scope = integration.current()
      const prepared = (await settings.prepareCall?.(call)) ?? call
      return scope ? traceSteps(scope, prepared, tools) : prepared
    },
  })

  function begin(id: string | undefined, saved: SavedCall): CallRun {
    const inside = runInside(integration.current())
    if (inside) return inside
    const name = id ?? details.agentName
    const named = { agentId: name, agentName: name, isStreaming: saved.isStreaming, ...details }
    const run = openRun(integration, { ...named, framework: FRAMEWORK, runner: name }, saved.call)
    return name === undefined ? run : inNode(run, name, saved)
  }

  class ToolLoopAgent extends ai.ToolLoopAgent<unknown, ai.ToolSet> {
    constructor(settings: Settings) {
      super(traced(settings))
      const name = settings.id ?? details.agentName
      if (name !== undefined) serveAgent(tracer, integration, this, name, (task) => rerun(traced(settings), task))
    }

    override async generate(call: Call): ReturnType<Agent['generate']> {
      const run = begin(this.id, { call, isStreaming: false })
      const result = await attemptIn(run, () => super.generate(call))
      run.complete(result.text)
      return result
    }

    override async stream(call: Call): ReturnType<Agent['stream']> {
      const run = begin(this.id, { call, isStreaming: true })
      const experimental_transform = endingWithStream(run, call.experimental_transform)
      return attemptIn(run, () => super.stream({ ...call, experimental_transform }))
    }
  }
  return ToolLoopAgent as typeof ai.ToolLoopAgent
}
