import { EventSourceParserStream } from 'eventsource-parser/stream'
import { z } from 'zod'
import type { Subject } from '../subject.js'

/** One chat completion, read without a client library. */
async function complete(baseUrl, body, signal, onText?) {
  const request = { ...body, ...(body.stream && { stream_options: { include_usage: true } }) }
  const response = await fetch(`${baseUrl}/chat/completions`, { method: 'POST', body: JSON.stringify(request), signal })
  if (!response.ok) throw new Error((await response.json()).error.message)
  if (!body.stream) {
    const { choices, usage } = await response.json()
    return { message: choices[0].message, usage }
  }
  const answer = { message: { role: 'assistant', content: '', tool_calls: [] }, usage: undefined }
  const events = response.body.pipeThrough(new TextDecoderStream()).pipeThrough(new EventSourceParserStream())
  for await (const { data } of events) {
    if (data === '[DONE]') continue
    const { choices, usage } = JSON.parse(data)
    const { content, tool_calls } = choices[0]?.delta ?? {}
    answer.usage ??= usage
    answer.message.content += content ?? ''
    if (content) onText?.(content)
    for (const { index, id, function: part } of tool_calls ?? []) {
      answer.message.tool_calls[index] ??= { id, type: 'function', function: { name: part.name, arguments: '' } }
      answer.message.tool_calls[index].function.arguments += part.arguments ?? ''
    }
  }
  return answer
}

export default (({ tracer, baseUrl, model, system, tools }) => {
  const offered = tools.map(({ name, schema }) => ({
    type: 'function',
    function: { name, parameters: z.toJSONSchema(schema) },
  }))
  const byName = Object.fromEntries(
    tools.map(({ name, execute, options }) => [name, tracer?.wrapTool(name, execute, options) ?? execute]),
  )
  const signals = new Map()

  async function loop({ prompt, stream }, signal, task?) {
    const messages: object[] = [{ role: 'user', content: prompt }]
    const ask = ({ model, system, messages, delta = undefined }) => {
      const body = { model, stream, tools: offered, messages: [{ role: 'system', content: system }, ...messages] }
      return complete(baseUrl, body, signal, delta)
    }
    for (;;) {
      const request = { model, system, messages }
      const { message } = await (task ? task.model(request, ask) : ask(request))
      if (!message.tool_calls?.length) return message.content
      messages.push(message)
      for (const { id, function: asked } of message.tool_calls) {
        const result = await byName[asked.name](JSON.parse(asked.arguments))
        messages.push({ role: 'tool', tool_call_id: id, content: JSON.stringify(result) })
      }
    }
  }

  const agent = tracer?.agent('books', (task) => loop(task.input, signals.get(task.taskId), task))
  return async ({ taskId, signal, ...input }) => {
    signals.set(taskId, signal)
    return agent ? (await agent.run(input, { taskId, signal })).output : loop(input, signal)
  }
}) satisfies Subject
