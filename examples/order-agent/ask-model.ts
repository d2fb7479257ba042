import type { ModelCall } from 'tracewire/sdk'

type Message = { role: string; content: string }

interface Completion {
  choices: { message: Message }[]
  usage?: object
}

/** Asks the OpenAI-compatible server at `OPENAI_BASE_URL`. Without one, a script stands in and echoes the prompt. */
export async function askModel(
  call: ModelCall<{ model: string; system: string; messages: Message[] }>,
): Promise<string> {
  const { OPENAI_BASE_URL, OPENAI_API_KEY } = process.env
  if (!OPENAI_BASE_URL) return `(scripted) ${call.system} ${call.messages.at(-1)?.content}`
  const response = await fetch(`${OPENAI_BASE_URL}/chat/completions`, {
    method: 'POST',
    headers: { 'Content-Type': 'application/json', Authorization: `Bearer ${OPENAI_API_KEY}` },
    body: JSON.stringify({ model: call.model, messages: [{ role: 'system', content: call.system }, ...call.messages] }),
  })
  if (!response.ok) throw new Error(`The model answered ${response.status}: ${await response.text()}`)
  const { choices, usage } = (await response.json()) as Completion
  call.report({ usage })
  return choices[0]?.message.content ?? ''
}
