import {
  type IntegrationScope,
  type IntegrationTask,
  integrate,
  runTask,
  type ToolOptions,
  type Tracer,
} from 'tracewire/integration'
import { type Kit, runKit } from './kit.js'

type Options = Record<string, ToolOptions>

/** The same agent, with each model and tool call a command of the scope. */
function intercept(scope: IntegrationScope, kit: Kit, options: Options): Kit {
  const ask: Kit['ask'] = (model, system, messages) =>
    scope.model({ model, system, messages }, (call) => kit.ask(call.model, call.system, call.messages))
  const tools = Object.entries(kit.tools).map(([name, run]) => [
    name,
    (args: unknown) => scope.tool({ ...options[name], name, args }, () => run(args)),
  ])
  return { ...kit, ask, tools: Object.fromEntries(tools) }
}

export function traceKit(tracer: Tracer, kit: Kit, options: Options = {}) {
  const integration = integrate(tracer)
  const runNode = (task: IntegrationTask) =>
    task.startNode('main').run((node) => runKit(intercept(node, kit, options), String(task.input)))

  function run(input: string, taskId?: string) {
    return runTask(integration.startTask({ taskId, input, agentName: kit.name, framework: 'kit' }), runNode)
  }
  integration.addRunner(
    {
      accepts: ({ framework, name }) => framework === 'kit' && name === kit.name,
      runNode,
      resume: (task) => runTask(task, () => task.results.get('main') ?? runNode(task)),
    },
    run,
  )
  return run
}
