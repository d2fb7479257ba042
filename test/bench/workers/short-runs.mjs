import { randomUUID } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

const GUIDES = join(import.meta.dirname, '../../../docs/guides')
const MODELS = ['gpt-4o', 'gpt-4o-mini', 'claude-sonnet-4-5']
const TOOLS = ['search', 'track_order', 'refund', 'lookup']
const AGENTS = ['support', 'sales', 'triage']

let state = 1
const random = () => {
  state = (state * 48_271) % 2_147_483_647
  return state / 2_147_483_647
}
const pick = (list) => list[Math.floor(random() * list.length)]

/** Words of the manual in random order: English with its real frequencies, in which no sentence repeats. */
const words = readdirSync(GUIDES).flatMap((name) =>
  readFileSync(join(GUIDES, name), 'utf8').match(/\b[A-Za-z]+[,.]?(?= )/g),
)
const CORPUS = Array.from({ length: 2_000_000 }, () => pick(words)).join(' ')

function text(length) {
  const start = Math.floor(random() * (CORPUS.length - length))
  return CORPUS.slice(start, start + length)
}

/** The number by which run `n` can be found. */
export const orderNumber = (n) => `ORD-${10_000_000 + ((n * 7_368_787) % 90_000_000)}`
/** A word that only the first few runs have. */
export const RARE_WORD = 'misplaced'
export const RARE_RUNS = 20

/** Run `n`: six events and 2.5 KB of text. One in 25 fails. */
export function shortRun(n, startTime) {
  const [taskId, producer] = [randomUUID(), randomUUID().slice(0, 8)]
  const input = `${orderNumber(n)} ${n < RARE_RUNS ? RARE_WORD : ''} ${text(200)}`
  const messages = [{ role: 'user', content: `${input} ${text(600)}` }]
  const usage = { inputTokens: 200 + Math.floor(random() * 2000), outputTokens: 20 + Math.floor(random() * 300) }
  const name = pick(TOOLS)
  let ts = startTime
  return [
    ['session', { status: 'running', agentName: pick(AGENTS), userId: `user-${n % 5000}`, input }],
    ['llm', { phase: 'start', callId: 'a', model: pick(MODELS), messages }],
    ['llm', { phase: 'complete', callId: 'a', output: text(400), usage }],
    ['tool', { phase: 'start', callId: 'b', name, args: { query: text(100) } }],
    ['tool', { phase: 'complete', callId: 'b', name, result: text(700) }],
    ['session', n % 25 === 0 ? { status: 'error', error: text(300) } : { status: 'completed', output: text(300) }],
  ].map(([type, payload], at) => {
    ts += Math.floor(random() * 800)
    return { taskId, id: `${producer}-${at}`, ts, type, payload }
  })
}
