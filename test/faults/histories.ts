import { SentMessages } from '../../shared/sdk/delivery/sent-messages.js'
import { PromptWriter } from '../../shared/sdk/serialise/prompt.js'
import { Redactor } from '../../shared/sdk/serialise/redactor.js'
import { noise } from '../support/long-loop.mjs'
import { seeded } from './random.js'

/** Large enough to be stored in chunks when it is sent whole. */
const SYSTEM_BYTES = 17_000

/** The prompts of an agent whose history grows, and is sometimes edited or cut. Each also as the SDK sends it. */
export function planHistory(sessionId: string, calls: number) {
  const random = seeded(0, `history of ${sessionId}`)
  const [writer, sent] = [new PromptWriter(new Redactor()), new SentMessages()]
  let messages = [{ role: 'system', content: noise(sessionId, SYSTEM_BYTES) }]
  return Array.from({ length: calls }, (_, call) => {
    const [change, place] = [random(), 1 + Math.floor(random() * (messages.length - 1))]
    const content = `"step" ${call} é🙂\n${noise(`${sessionId} ${call}`, 300)}`
    if (change < 0.15 && call > 0) messages = messages.with(place, { role: 'user', content: `edited in ${call}` })
    else if (change < 0.3) messages = messages.toSpliced(place, 4)
    messages = [...messages, { role: call % 2 ? 'assistant' : 'user', content }]
    return { messages, sharedMessages: JSON.parse(sent.share(writer.write(messages))) }
  })
}
