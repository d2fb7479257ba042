import type { Answer, Turn } from './model/script.js'

export const CHAT_SYSTEM_PROMPT =
  'You help the on-call engineer of a shop with the services checkout and search. Use your tools, and answer briefly.'

const HELP = 'I am a script, not a model. Ask me about deploys, errors or latency, or tell me to roll checkout back.'

/** The tool that a message asks for, by its first matching word. */
const INTENTS: [RegExp, string, object][] = [
  [/roll|revert/i, 'roll_back', { version: '2.13.4' }],
  [/error|log/i, 'search_logs', { since: '09:14' }],
  [/slow|latency/i, 'measure_latency', { split: '09:14' }],
  [/deploy|release|version/i, 'list_deploys', {}],
]

/** What the scripted model answers the demo's chat agent, or undefined if the request is another's. */
export function chatScript({ system, user, messages }: Turn): Answer | undefined {
  if (!system.startsWith(CHAT_SYSTEM_PROMPT)) return undefined
  const last = messages.at(-1)
  if (last?.role === 'tool') return { text: `The tool answered: ${last.content}` }
  const [, name, args] = INTENTS.find(([words]) => words.test(user)) ?? []

  return name ? { toolCalls: [{ name, args: { service: 'checkout', ...args } }] } : { text: HELP }
}
