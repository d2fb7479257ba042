import { cannotAsk, isRisky, ReplayStop, SdkError } from '../../integration.js'
import { type Frame, frames, scopeOf } from './frame.js'
import { isPlain } from './pack.js'
import { noteUnrecordedModel } from './trace-model.js'
import type { Fields, Message } from './types.js'

/** Marks a handler as one that LangGraph tells of interrupts. */
const GRAPH_HANDLER = Symbol.for('langgraph.graph_callback_handler')

interface Named {
  id?: string[]
}

function thinkingIn(message: Message | undefined): string {
  const blocks = Array.isArray(message?.content) ? message.content.filter(isPlain) : []
  return blocks.map(({ thinking, reasoning }) => thinking ?? reasoning ?? '').join('')
}

/** The callback handler of one run. It sees tokens, how the run ends, and the calls that got past the hooks. */
export class Watcher {
  readonly name = 'tracewire'
  readonly awaitHandlers = true
  readonly raiseError = true
  readonly [GRAPH_HANDLER] = true
  /** The graph's output. */
  state: unknown
  /** Set if the run has paused. */
  interrupts?: unknown[]
  #runId?: string

  get #frame(): Frame | undefined {
    const frame = frames.getStore()
    return frame?.watcher === this ? frame : undefined
  }

  handleChainStart(_chain: unknown, _input: unknown, runId: string): void {
    this.#runId ??= runId
  }

  handleChainEnd(output: unknown, runId: string): void {
    if (runId === this.#runId) this.state = output
  }

  handleInterrupt({ runId, interrupts }: { runId?: string; interrupts: unknown[] }): void {
    if (runId === this.#runId) this.interrupts = interrupts
  }

  handleLLMNewToken(token: string, ...rest: unknown[]): void {
    const { chunk } = (rest[4] ?? {}) as { chunk?: { message?: Message } }
    const thinking = thinkingIn(chunk?.message)
    if (thinking) this.#frame?.delta?.(thinking, 'thinking')
    else this.#frame?.delta?.(token)
  }

  handleChatModelStreamEvent({ delta }: { delta?: Fields }): void {
    if (typeof delta?.text === 'string') this.#frame?.delta?.(delta.text)
    if (typeof delta?.reasoning === 'string') this.#frame?.delta?.(delta.reasoning, 'thinking')
  }

  /** LangChain calls this for chat models too. */
  handleLLMStart(model: Named): void {
    const frame = this.#frame
    if (frame && !frame.delta) noteUnrecordedModel(frame, model.id?.at(-1) ?? 'a model')
  }

  /** A tool that the hook has not seen comes from another copy of LangChain. It is not run if that could do harm. */
  handleToolStart(tool: Named, ...rest: unknown[]): void {
    const frame = this.#frame
    if (!frame || frame.tool === 'starting') return
    const { task } = scopeOf(frame)
    const name = String(rest[5] ?? tool.id?.at(-1))
    const cause = `The tool "${name}" is built on another copy of @langchain/core than the graph, so it is not recorded`
    const options = Object.hasOwn(frame.tools, name) ? frame.tools[name] : undefined
    const risky = options !== undefined && isRisky(options)
    if (task.mode !== 'record' && !options?.readOnly) {
      task.stop(new ReplayStop('new_side_effect', `${cause}. It may have run before and was not run again.`))
      throw task.stopped
    }
    const error = risky ? cannotAsk(`"${name}"`, `${cause}.`) : new SdkError('untraced_call', `${cause}.`)
    frame.integration.report(error)
    if (risky) throw error
  }
}
