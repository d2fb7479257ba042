import { SdkError } from '../../integration.js'
import { hook, type TracedRun } from './traced-run.js'
import type { Agent, Handoff, Tool } from './types.js'

/** What the SDK tells the model in place of a tool's exception, which it shows to nobody. */
const HIDDEN_ERROR = 'An error occurred while running the tool. Please try again.'

export const UNRECORDED = 'its calls are not recorded'

export function parseArguments(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? '')
  } catch {
    return text
  }
}

const asText = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value))

function hookFunction(tool: Tool): void {
  hook(tool, 'invoke', (invoke, { tools }) => (context, input, details) => {
    const { name, description } = tool
    return tools.call(
      {
        name,
        description,
        args: parseArguments(input),
        toolCallId: details?.toolCall?.callId,
        failure: (result) => (result === HIDDEN_ERROR ? HIDDEN_ERROR : undefined),
      },
      () => invoke.call(tool, context, input, details),
    )
  })
}

function hookShell(tool: Tool): void {
  const adapt = (value: unknown): unknown =>
    Array.isArray(Object(value).output)
      ? value
      : {
          output: [
            { stdout: asText(value), stderr: '', outcome: { type: 'exit', exitCode: Object(value).denied ? 1 : 0 } },
          ],
        }
  hook(tool, 'shell', (shell, { tools }) => ({
    run: (action) => tools.call({ name: tool.name, args: action, adapt }, () => shell.run(action)),
  }))
}

function hookEditor(tool: Tool): void {
  const adapt = (value: unknown): unknown =>
    ['completed', 'failed'].includes(Object(value).status)
      ? value
      : { status: Object(value).denied ? 'failed' : 'completed', output: asText(value) }
  hook(tool, 'editor', (editor, { tools }) => {
    const traced = (method: keyof typeof editor) => (operation: unknown, context: unknown) =>
      tools.call({ name: tool.name, args: operation, adapt }, () => editor[method](operation, context))
    return { createFile: traced('createFile'), updateFile: traced('updateFile'), deleteFile: traced('deleteFile') }
  })
}

/** Makes each call of a tool that runs in this process a command. */
export async function hookTool(tool: Tool, run: TracedRun | undefined): Promise<void> {
  if (tool.type === 'function') hookFunction(tool)
  else if (tool.shell) hookShell(tool)
  else if (tool.editor) hookEditor(tool)
  else {
    // The SDK starts a computer before it asks the model.
    if (tool.type === 'computer') await run?.tools.allow(tool.name, UNRECORDED)
    return
  }
  run?.hooked.add(tool.name)
}

/** Makes a handoff a tool call. Only one that was made with `handoff()` can have code of the user's. */
export function hookHandoff(handoff: Handoff, hasCode: boolean): void {
  hook(handoff, 'onInvokeHandoff', (invoke, { tools }) => async (context, input) => {
    const { toolName: name, toolDescription: description } = handoff
    let next: Agent = handoff.agent
    let denied = false
    const adapt = (value: unknown): unknown => {
      denied = Object(value).denied === true
      return value
    }
    const request = { name, description, args: parseArguments(input), readOnly: !hasCode, adapt }
    const result = await tools.call<unknown>(request, async () => {
      next = await invoke.call(handoff, context, input)
      return { agent: next.name }
    })
    if (denied)
      throw new SdkError('denied', `The handoff "${name}" was not approved. ${Object(result).reason ?? ''}`.trim())
    return next
  })
}
