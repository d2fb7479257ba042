import { tool } from '@langchain/core/tools'
import { traceGraph } from 'tracewire/langgraph'
import type { Run, Setup } from '../subject.js'

export const toolsOf = ({ tools }: Setup) => tools.map(({ execute, options, ...fields }) => tool(execute, fields))

/** Runs a graph whose state has `messages`, traced if the setup has a tracer. */
export function agentOf(graph, { tracer, tools, maxSteps }: Setup) {
  const options = { name: 'books', tools: Object.fromEntries(tools.map(({ name, options }) => [name, options])) }
  const agent = tracer ? traceGraph(tracer, graph, options) : graph
  return async ({ taskId, prompt, stream, signal }: Run) => {
    const input = { messages: [{ role: 'user', content: prompt }] }
    const config = { configurable: { taskId }, signal, recursionLimit: maxSteps * 2 }
    if (!stream) return (await agent.invoke(input, config)).messages.at(-1).text
    let text = ''
    for await (const [message] of await agent.stream(input, { ...config, streamMode: 'messages' })) {
      text = message.type === 'ai' ? text + message.text : ''
    }
    return text
  }
}
