import type { ModelReport } from '../../integration.js'
import type { Generated, StreamPart } from './model-types.js'

type Shown = Pick<Generated, 'content'> & Partial<Pick<Generated, 'finishReason' | 'usage' | 'response'>>

/** What the trace shows of an answer. */
export function reportOf({ content, finishReason, usage, response }: Shown): ModelReport {
  const textOnly = content.every(({ type }) => type === 'text')
  return {
    output: textOnly
      ? content.map((part) => ('text' in part ? part.text : '')).join('')
      : { role: 'assistant', content },
    usage,
    model: response?.modelId,
    // Models of the earlier specification give the reason as text.
    finishReason: typeof finishReason === 'string' ? finishReason : finishReason?.unified,
  }
}

/** An answer without the HTTP exchange that it came in, whose headers may hold credentials. */
export function withoutHttp({ request: _request, response, ...answer }: Generated): Generated {
  return { ...answer, response: { id: response?.id, modelId: response?.modelId, timestamp: response?.timestamp } }
}

/** A stream's parts as they are kept for a replay: runs of deltas joined, so that redaction sees whole words. */
export class StreamRecord {
  readonly parts: StreamPart[] = []
  /** The first error that the stream carried. */
  failure?: { error: unknown }

  add(part: StreamPart): void {
    if (part.type === 'error') this.failure ??= part
    if (part.type === 'error' || part.type === 'raw' || part.type.startsWith('tool-input-')) return
    const last = this.parts.at(-1)
    const continues = last && 'delta' in last && 'delta' in part && last.type === part.type && last.id === part.id
    if (continues) Object.assign(last, part, { delta: last.delta + part.delta })
    else this.parts.push({ ...part })
  }

  report(): ModelReport {
    const answer: Shown = { content: [] }
    for (const part of this.parts) {
      if (part.type === 'text-delta') answer.content.push({ type: 'text', text: part.delta })
      else if (part.type === 'reasoning-delta') answer.content.push({ type: 'reasoning', text: part.delta })
      else if (part.type === 'tool-call' || part.type === 'tool-result' || part.type === 'file')
        answer.content.push(part)
      else if (part.type === 'response-metadata') answer.response = part
      else if (part.type === 'finish') Object.assign(answer, { usage: part.usage, finishReason: part.finishReason })
    }
    return reportOf(answer)
  }
}
