import { SdkError } from '../../integration.js'
import { type Frame, frames, scopeOf } from './frame.js'
import { renamed, reportOf, roleOf, toRequest } from './model-request.js'
import { pack, unpack } from './pack.js'
import type { ChatModel, Config, Generated, Message } from './types.js'

interface Asking<Answer> {
  method: 'generate' | 'stream'
  model: ChatModel
  messages: Message[]
  options: Config
  /** Gets the model and the messages with a replay's edits. */
  ask(model: ChatModel, messages: Message[]): Promise<Answer>
  messageOf(answer: Answer): Message | undefined
  toRecord?(answer: Answer): Answer
}

/** The frame in which a model call is to be recorded. A model that calls another, or itself, makes one call. */
function recordingFrame(): Frame | undefined {
  const frame = frames.getStore()
  return frame?.delta ? undefined : frame
}

async function callModel<Answer>(frame: Frame, asking: Asking<Answer>): Promise<{ answer: Answer; injected: boolean }> {
  const { integration, library } = frame
  const { method, model, messages, options } = asking
  const scope = scopeOf(frame)
  const { model: name, systemPrompt } = scope.task.edits
  if (typeof model.apiKey === 'string') integration.addSecret(model.apiKey)
  let live: { answer: Answer; injected: false } | undefined
  const recorded = await scope.model(toRequest(model, messages, options, method), async ({ delta, report }) => {
    const prompt =
      systemPrompt === undefined
        ? messages
        : [
            library.messages.coerceMessageLikeToMessage(['system', systemPrompt]),
            ...messages.filter((message) => roleOf(message) !== 'system'),
          ]
    const chosen = name === undefined ? model : renamed(library, model, name)
    const answer = await frames.run({ ...frame, delta }, () => asking.ask(chosen, prompt))
    live = { answer, injected: false }
    const message = asking.messageOf(answer)
    if (message) report(reportOf(message))
    return pack(library, asking.toRecord?.(answer) ?? answer)
  })
  return live ?? { answer: unpack(library, recorded) as Answer, injected: true }
}

/** Makes each prompt of `generate` a command. `invoke`, `batch` and `withStructuredOutput` come through here. */
export function traceGenerate(generate: ChatModel['generate']): ChatModel['generate'] {
  return async function (this: ChatModel, prompts, options, callbacks) {
    const frame = recordingFrame()
    if (!frame || prompts.length === 0) return generate.call(this, prompts, options, callbacks)
    const calls = prompts.map((prompt) =>
      callModel<Generated>(frame, {
        method: 'generate',
        model: this,
        messages: prompt.map((message) => frame.library.messages.coerceMessageLikeToMessage(message)),
        options: Array.isArray(options) ? { stop: options } : (options ?? {}),
        ask: (model, messages) => generate.call(model, [messages], options, callbacks),
        messageOf: ({ generations }) => generations[0]?.[0]?.message,
        // A generation that was streamed has a class, which would hide its message from `pack`.
        toRecord: (answer) => ({ ...answer, generations: [answer.generations.flat().map((one) => ({ ...one }))] }),
      }),
    )
    const answers = (await Promise.all(calls)).map(({ answer }) => answer)
    return Object.assign(answers[0] as Generated, { generations: answers.flatMap(({ generations }) => generations) })
  }
}

/** Makes `model.stream()` a command. An injected answer comes as one chunk. */
export function traceStream(iterate: ChatModel['_streamIterator']): ChatModel['_streamIterator'] {
  return async function* (this: ChatModel, input, options) {
    const frame = recordingFrame()
    if (!frame) return yield* iterate.call(this, input, options)
    const messages = frame.library.models.BaseChatModel._convertInputToPromptValue(input).toChatMessages()
    let cancelled = false
    const chunks = new ReadableStream<Message>({
      start: (controller) => {
        const ask = async (model: ChatModel, prompt: Message[]): Promise<Message | undefined> => {
          let whole: Message | undefined
          for await (const chunk of iterate.call(model, prompt, options)) {
            if (cancelled) break
            whole = whole ? whole.concat(chunk) : chunk
            controller.enqueue(chunk)
          }
          return whole
        }
        const asking = { model: this, messages, options: options ?? {}, ask, messageOf: (whole?: Message) => whole }
        const ended = callModel(frame, { method: 'stream', ...asking }).then(({ answer, injected }) => {
          if (injected && answer) controller.enqueue(answer)
          if (!cancelled) controller.close()
        })
        ended.catch((error) => controller.error(error))
      },
      cancel(): void {
        cancelled = true
      },
    })
    yield* chunks
  }
}

/** `model.streamEvents()` without a version goes to the provider past every hook and callback. */
export function noteStreamEvents(streamEvents: ChatModel['streamEvents']): ChatModel['streamEvents'] {
  return function (this: ChatModel, ...given) {
    const frame = recordingFrame()
    if (frame && !['v1', 'v2'].includes(String(given[1]?.version))) noteUnrecordedModel(frame, 'model.streamEvents()')
    return streamEvents.apply(this, given)
  }
}

/** Tells the developer of a model call that is not a command. */
export function noteUnrecordedModel(frame: Frame, what: string): void {
  const message = `A call of ${what} is not recorded: it has no cost here, and every replay makes it again.`
  frame.integration.report(new SdkError('untraced_call', message))
  scopeOf(frame).task.warn(message)
}
