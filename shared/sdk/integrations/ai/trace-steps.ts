import type { PrepareStepFunction, ToolSet } from 'ai'
import type { IntegrationScope, ToolOptions } from '../../integration.js'
import { resolveModel } from './installed.js'
import { traceModel } from './trace-model.js'
import { traceTools } from './trace-tools.js'

interface LoopOptions {
  tools?: ToolSet
  prepareStep?: PrepareStepFunction<ToolSet>
  experimental_prepareStep?: PrepareStepFunction<ToolSet>
}

/** A loop's options, traced. The model is wrapped step by step, since `prepareStep` may choose another each time. */
export function traceSteps<Options extends LoopOptions>(
  scope: IntegrationScope,
  options: Options,
  toolOptions?: Record<string, ToolOptions>,
): Options {
  const own = options.prepareStep ?? options.experimental_prepareStep
  const prepareStep: PrepareStepFunction<ToolSet> = async (step) => {
    const prepared = await own?.(step)
    return { ...prepared, model: traceModel(scope, resolveModel(prepared?.model ?? step.model), options.tools) }
  }
  return { ...options, prepareStep, tools: traceTools(scope, options.tools, toolOptions) }
}
