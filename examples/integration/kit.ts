/** A framework in miniature: a model that answers or asks for a tool, and a loop around it. */
export interface Answer {
  text?: string
  call?: { name: string; args: unknown }
  usage: { inputTokens: number; outputTokens: number }
}

export interface Kit {
  name: string
  modelId: string
  ask(modelId: string, system: string, messages: unknown[]): Promise<Answer>
  system: string
  tools: Record<string, (args: unknown) => Promise<unknown>>
}

export async function runKit(kit: Kit, prompt: string): Promise<string | undefined> {
  const messages: unknown[] = [{ role: 'user', content: prompt }]
  for (;;) {
    const { text, call } = await kit.ask(kit.modelId, kit.system, messages)
    if (!call) return text
    messages.push({ role: 'assistant', content: call })
    messages.push({ role: 'tool', content: await kit.tools[call.name]?.(call.args) })
  }
}
