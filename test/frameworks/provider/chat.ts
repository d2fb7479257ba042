import { streamedCompletion, wholeCompletion } from '../../../infra/demo/model/completion.js'
import type { Loose, ProviderApi } from './reply.js'

const frame = (chunk: object) => `data: ${JSON.stringify(chunk)}\n\n`

export const chat: ProviderApi = {
  name: 'chat',
  messages: (body) => body.messages,
  answer(body, answer, usage) {
    const tier = { service_tier: answer.serviceTier }
    const { chunks, last } = streamedCompletion(body.model, answer, usage)
    const { usage: counts, ...finish } = last as Loose
    // As at OpenAI: a stream has usage only on request, in a chunk of its own.
    const extra = counts && body.stream_options?.include_usage ? [{ ...finish, choices: [], usage: counts }] : []
    const framed = (list: object[]) => list.map((chunk) => frame({ ...chunk, ...tier }))
    return {
      whole: { ...wholeCompletion(body.model, answer, usage), ...tier },
      frames: framed(chunks),
      end: answer.streamError
        ? [frame({ error: { type: 'server_error', message: answer.streamError } })]
        : [...framed([finish, ...extra]), 'data: [DONE]\n\n'],
    }
  },
}
