import { overlay } from '../overlay.js'
import { type Frame, frames, scopeOf } from './frame.js'
import { isPlain, pack, unpack } from './pack.js'
import { packSignal, unpackSignal } from './signals.js'
import type { Config, Fields, Runnable, Tool } from './types.js'

type Described = Pick<Tool, 'name' | 'description' | 'responseFormat'>

/** A tool that makes its own `ToolMessage` names the call that it answers, and a model that is asked again gives a new id. */
function readdress(result: unknown, toolCallId: string | undefined): unknown {
  const [first] = [result].flat()
  const update = isPlain(first) && isPlain(first.update) ? first.update.messages : first
  const answer = [update].flat().findLast((message): message is Fields => isPlain(message) && 'tool_call_id' in message)
  if (answer && toolCallId !== undefined) answer.tool_call_id = toolCallId
  return result
}

async function callTool(
  frame: Frame,
  { name, description, responseFormat }: Described,
  args: unknown,
  toolCallId: string | undefined,
  run: () => Promise<unknown>,
): Promise<unknown> {
  const { library, tools } = frame
  const paired = responseFormat === 'content_and_artifact'
  const adapt = (value: unknown): unknown =>
    paired && !(Array.isArray(value) && value.length === 2) ? [value, undefined] : value
  const failure = (result: unknown): string | undefined =>
    isPlain(result) && 'tool_call_id' in result && result.status === 'error' ? String(result.content) : undefined
  const options = Object.hasOwn(tools, name) ? tools[name] : undefined
  let live: { value: unknown } | { signal: unknown } | undefined
  const request = { description, ...options, name, args: pack(library, args), toolCallId, adapt, failure }
  const result = await scopeOf(frame).tool(request, async () => {
    try {
      live = { value: await frames.run({ ...frame, tool: 'running', delta: undefined }, run) }
      return pack(library, live.value)
    } catch (error) {
      const signal = packSignal(library, error)
      if (!signal) throw error
      live = { signal: error }
      return signal
    }
  })
  if (live && 'value' in live) return live.value
  const signal = live ? live.signal : unpackSignal(library, result)
  if (signal) throw signal
  return unpack(library, readdress(result, toolCallId))
}

/** Runs a tool's own code. One that is a generator reports what it yields, and has what it returns as its result. */
async function execute(tool: Tool, ...[args, manager, config]: Parameters<Tool['_call']>): Promise<unknown> {
  const result = await tool._call(args, manager, config)
  if (Object.prototype.toString.call(result) !== '[object AsyncGenerator]') return result
  for (;;) {
    const { done, value } = await (result as AsyncGenerator).next()
    if (done) return value
    await manager?.handleToolEvent?.(value)
  }
}

/** Makes a tool's own code a command. LangChain still checks the arguments before it, and builds the message after. */
export function traceCall(call: Tool['call']): Tool['call'] {
  return function (this: Tool, ...given) {
    const frame = frames.getStore()
    if (!frame) return call.apply(this, given)
    const _call: Tool['_call'] = (args, manager, config) =>
      callTool(frame, this, args, config?.toolCall?.id, () => execute(this, args, manager, config))
    return frames.run({ ...frame, tool: 'starting' }, () => call.apply(overlay(this, { _call }), given))
  }
}

/** The same for what `runnable.asTool()` makes. */
export function traceToolLike(invoke: Runnable['invoke']): Runnable['invoke'] {
  return function (this: Runnable & Described, input: unknown, config?: Config) {
    const frame = frames.getStore()
    const run = (): Promise<unknown> => invoke.call(this, input, config)
    if (!frame) return run()
    const { args, id } = isPlain(input) && input.type === 'tool_call' ? input : { args: input, id: undefined }
    return callTool(frame, this, args, id as string | undefined, run)
  }
}
