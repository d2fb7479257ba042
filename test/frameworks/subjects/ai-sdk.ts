import { traceAi } from 'tracewire/ai'
import type { Subject } from '../subject.js'

/** The subject for one version of the AI SDK, given its own `ToolLoopAgent` and one of its models. */
export const aiSubject =
  (Untraced, modelAt: (baseUrl: string) => unknown): Subject =>
  (setup) => {
    const { tracer, system, tools, maxSteps } = setup
    const settings = {
      id: 'books',
      model: modelAt(setup.baseUrl),
      instructions: system,
      tools: Object.fromEntries(
        tools.map(({ name, description, schema, execute }) => [name, { description, inputSchema: schema, execute }]),
      ),
      stopWhen: ({ steps }) => steps.length >= maxSteps,
      maxRetries: 0,
      onError: () => {},
    }
    const options = Object.fromEntries(tools.map(({ name, options }) => [name, options]))
    function build(taskId?: string) {
      const agent = new (tracer ? traceAi(tracer, { taskId, tools: options }).ToolLoopAgent : Untraced)(settings)
      if (!(agent instanceof Untraced)) throw new Error('tracewire/ai has loaded another version of the AI SDK')
      return agent
    }
    build()

    return async ({ taskId, prompt, stream, signal: abortSignal }) => {
      if (!stream) return (await build(taskId).generate({ prompt, abortSignal })).text
      const parts = []
      for await (const part of (await build(taskId).stream({ prompt, abortSignal })).fullStream) parts.push(part)
      const failure = parts.find(({ type }) => type === 'error')
      if (failure) throw failure.error
      return parts.flatMap((part) => (part.type === 'text-delta' ? part.text : [])).join('')
    }
  }
