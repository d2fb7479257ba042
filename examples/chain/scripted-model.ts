import { setTimeout as sleep } from 'node:timers/promises'
import type { ModelCall } from 'tracewire/sdk'

/** Stands in for a language model: streams a fixed answer word by word and reports fixed token counts. */
export async function scriptedAnswer(
  call: ModelCall,
  answer: string,
  usage: { inputTokens: number; outputTokens: number },
): Promise<string> {
  for (const word of answer.split(/(?<= )/)) {
    await sleep(5)
    call.delta(word)
  }
  call.report({ usage })
  return answer
}
