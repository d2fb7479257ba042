import type { Context } from '@eko-ai/eko'
import type { Tool } from '@eko-ai/eko/types'
import { cannotAsk, isRisky, ReplayStop, type ToolOptions } from '../../integration.js'
import { halt, type Tracing } from './frame.js'
import { runOf } from './task-state.js'

const REMEDY = 'its agent is not running as a node of an Eko that was given to tracer.enable().'

/** A tool's own options, under those that `enable` was given for its name. */
function markedOptions({ options: { tools = {} } }: Tracing, tool: Tool & ToolOptions): ToolOptions {
  const { requiresConfirmation, riskLevel, readOnly } = tool
  return { requiresConfirmation, riskLevel, readOnly, ...(Object.hasOwn(tools, tool.name) ? tools[tool.name] : {}) }
}

/** Throws unless a tool may run with no command around it: nobody can be asked, and no record can be injected. */
export function checkUntraced(tracing: Tracing, context: Context, tool: Tool): void {
  const run = runOf(context)
  const options = markedOptions(run ?? tracing, tool)
  const name = `The tool ${JSON.stringify(tool.name)}`
  if (run && run.task.mode !== 'record' && !options.readOnly) {
    run.task.stop(new ReplayStop('new_side_effect', `${name} may have run before and was not run again: ${REMEDY}`))
    throw halt(run)
  }
  if (!isRisky(options)) return
  const error = cannotAsk(name, REMEDY)
  tracing.core.report(error)
  throw error
}
