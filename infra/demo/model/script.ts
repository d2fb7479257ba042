import { z } from 'zod'

const contentSchema = z
  .union([z.string(), z.array(z.object({ text: z.string().optional() }))])
  .nullish()
  .transform((content) => (Array.isArray(content) ? content.map((part) => part.text ?? '').join('') : (content ?? '')))

/** The parts of a chat completion request that a script can go by. */
export const chatRequestSchema = z.object({
  model: z.string(),
  stream: z.boolean().nullish(),
  messages: z.array(z.object({ role: z.string(), content: contentSchema })),
  tools: z.array(z.object({ function: z.object({ name: z.string() }) })).nullish(),
})
type ChatRequest = z.infer<typeof chatRequestSchema>

/** One request, as a script sees it. It says where the conversation is, so a script needs no state. */
export interface Turn {
  model: string
  messages: ChatRequest['messages']
  system: string
  /** The last user message. */
  user: string
  /** The task of the Eko agent that asks. Absent for the planner, and for any client other than Eko. */
  task?: string
  /** How many answers the conversation already has. */
  step: number
  /** The names of the tools on offer. */
  tools: string[]
  /** The results of the tools called so far, in order. */
  toolResults: string[]
}

export interface ScriptedUsage {
  inputTokens: number
  outputTokens: number
  cacheReadTokens?: number
  reasoningTokens?: number
}

/** What the model says. */
export interface Answer {
  thinking?: string
  text?: string
  toolCalls?: { name: string; args: object }[]
  /** Default: a token for every four characters. `false` reports none. */
  usage?: ScriptedUsage | false
  /** Awaited after the text and before the end of the answer. If it rejects, the connection is cut there. */
  beforeEnd?: () => unknown
}

/** An answer, or an HTTP error. */
export type Reply = Answer | { status: number; error: string }

export type Script = (turn: Turn) => Reply | Promise<Reply>

export function toTurn({ model, messages, tools }: ChatRequest): Turn {
  const said = (role: string): string[] => messages.filter((message) => message.role === role).map((m) => m.content)
  return {
    model,
    messages,
    system: said('system').join('\n'),
    user: said('user').at(-1) ?? '',
    task: /<currentTask>(.*?)<\/currentTask>/s.exec(said('user')[0] ?? '')?.[1],
    step: said('assistant').length,
    tools: tools?.map((tool) => tool.function.name) ?? [],
    toolResults: said('tool'),
  }
}

const tokensIn = (text: string): number => Math.ceil(text.length / 4)

/** The usage that an answer reports. */
export function usageOf(turn: Turn, { usage, thinking = '', text = '', toolCalls }: Answer): ScriptedUsage | undefined {
  if (usage !== undefined) return usage || undefined
  return {
    inputTokens: tokensIn(turn.messages.map((message) => message.content).join('')),
    outputTokens: tokensIn(thinking) + tokensIn(text + (toolCalls ? JSON.stringify(toolCalls) : '')),
    // As at a provider with a prompt cache: after the first step, the system prompt has been seen before.
    cacheReadTokens: turn.step > 0 ? tokensIn(turn.system) : 0,
    reasoningTokens: tokensIn(thinking),
  }
}
