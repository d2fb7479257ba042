import Anthropic from '@anthropic-ai/sdk'
import OpenAI from 'openai'
import { z } from 'zod'
import type { Subject } from '../subject.js'

/** A tool loop's steps in each API, through the vendor's client. `ask` adds the answer to `messages`. */
export const DIALECTS = {
  chat: {
    client: (baseURL, options) => new OpenAI({ baseURL, apiKey: 'test', ...options }),
    tool: (name, parameters) => ({ type: 'function', function: { name, parameters } }),
    async ask({ chat }, { system, messages, stream, ...settings }, options?) {
      const request = { ...settings, messages: [{ role: 'system', content: system }, ...messages] }
      const raw = await (stream
        ? chat.completions
            .stream({ ...request, stream_options: { include_usage: true } }, options)
            .finalChatCompletion()
        : chat.completions.create(request, options))
      const { message } = raw.choices[0]
      messages.push(message)
      const calls = message.tool_calls?.map(({ id, function: call }) => [id, call.name, JSON.parse(call.arguments)])
      return { raw, text: message.content, calls: calls ?? [] }
    },
    result: (id, content) => ({ role: 'tool', tool_call_id: id, content }),
  },
  responses: {
    client: (baseURL, options) => new OpenAI({ baseURL, apiKey: 'test', ...options }),
    tool: (name, parameters) => ({ type: 'function', name, parameters }),
    async ask({ responses }, { system, messages, stream, ...settings }, options?) {
      const request = { ...settings, instructions: system, input: messages }
      const raw = await (stream
        ? responses.stream(request, options).finalResponse()
        : responses.create(request, options))
      messages.push(...raw.output)
      const calls = raw.output.filter(({ type }) => type === 'function_call')
      return {
        raw,
        text: raw.output_text,
        calls: calls.map((call) => [call.call_id, call.name, JSON.parse(call.arguments)]),
      }
    },
    result: (id, output) => ({ type: 'function_call_output', call_id: id, output }),
  },
  messages: {
    client: (baseUrl, options) => new Anthropic({ baseURL: new URL(baseUrl).origin, apiKey: 'test', ...options }),
    tool: (name, input_schema) => ({ name, input_schema }),
    async ask({ messages: api }, { stream, ...settings }, options?) {
      const request = { max_tokens: 1024, ...settings }
      const raw = await (stream ? api.stream(request, options).finalMessage() : api.create(request, options))
      settings.messages.push({ role: 'assistant', content: raw.content })
      const calls = raw.content.filter(({ type }) => type === 'tool_use')
      const text = raw.content.map((block) => block.text ?? '').join('')
      return { raw, text, calls: calls.map(({ id, name, input }) => [id, name, input]) }
    },
    result: (id, content) => ({ role: 'user', content: [{ type: 'tool_result', tool_use_id: id, content }] }),
  },
}

/** An agent that is a plain loop around a client with `tracer.fetch`. */
export const clientLoop =
  (dialect): Subject =>
  ({ tracer, baseUrl, model, system, tools }) => {
    const client = dialect.client(baseUrl, { fetch: tracer?.fetch, maxRetries: 0 })
    const offered = tools.map(({ name, schema }) => dialect.tool(name, z.toJSONSchema(schema)))
    const byName = Object.fromEntries(
      tools.map(({ name, execute, options }) => [name, tracer?.wrapTool(name, execute, options) ?? execute]),
    )
    const signals = new Map()

    async function loop({ prompt, stream }, signal) {
      const messages = [{ role: 'user', content: prompt }]
      for (;;) {
        const { text, calls } = await dialect.ask(
          client,
          { model, system, messages, stream, tools: offered },
          { signal },
        )
        if (calls.length === 0) return text
        for (const [id, name, args] of calls)
          messages.push(dialect.result(id, JSON.stringify(await byName[name](args))))
      }
    }

    const agent = tracer?.agent('books', (task) => loop(task.input, signals.get(task.taskId)))
    return async ({ taskId, signal, ...input }) => {
      signals.set(taskId, signal)
      return agent ? (await agent.run(input, { taskId, signal })).output : loop(input, signal)
    }
  }
