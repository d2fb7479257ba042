// A → (B, C) → D on real Eko, with tools that append to a file.
import { appendFileSync, existsSync, readFileSync } from 'node:fs'
import { Agent, Eko, Log } from '@eko-ai/eko'
import { ekoPlan } from '../../../../../infra/demo/model/eko-plan.js'

Log.setLevel(5)

export const API_KEY = 'model-key-0123456789'

export const text = (value) => ({ content: [{ type: 'text', text: value }] })
export const tool = (name, execute, more = {}) => ({ name, parameters: { type: 'object' }, execute, ...more })
export const call = (name, args = {}) => ({ toolCalls: [{ name, args }] })
export const linesOf = (file) => (existsSync(file) ? readFileSync(file, 'utf8').trim().split('\n') : [])

export function llm(baseURL, model = 'main', more = {}) {
  return { provider: 'openai-compatible', model, apiKey: API_KEY, config: { baseURL }, ...more }
}

const PLAN = ekoPlan('Diamond', 'Split, then join.', [
  { name: 'A', task: 'A' },
  { name: 'B', task: 'B', dependsOn: [0], steps: [{ text: 'B', input: 'tone' }] },
  { name: 'C', task: 'C', dependsOn: [0] },
  { name: 'D', task: 'D', dependsOn: [1, 2] },
])

/** Each agent appends its name. B first reads `tone`, and D answers with what it was told of the others. */
export function diamondScript({ task, step, system, user, toolResults, model }) {
  if (!task) return { thinking: 'Four steps will do.', text: PLAN }
  if (task === 'B' && step === 0) return call('variable_storage', { operation: 'read_variable', name: 'tone' })
  const tone = task === 'B' ? JSON.parse(toolResults[0]).tone : undefined
  const own = task === 'B' ? step - 1 : step
  if (own === 0) return call('append', { line: tone === 'new line' ? 'B again' : task })
  if (own === 1 && task === 'C' && user.includes('risky')) return call('erase', { path: '/configs' })
  if (task === 'B') return { text: `B is ${system.includes('SHOUT') ? 'LOUD' : tone} by ${model}: ${toolResults[1]}` }
  if (task !== 'D') return { thinking: `${task} has appended.`, text: `${task} done: ${toolResults.at(-1)}` }
  const told = new Set([...system.matchAll(/<taskResult>\n(.*)\n/g)].map((found) => found[1]))
  return { text: `D saw ${[...told].join(' | ')}` }
}

export function diamondEko(baseUrl, file, { risky = true, ...config } = {}) {
  const append = tool('append', async ({ line }, { context }) => {
    appendFileSync(file, `${line}\n`)
    context.variables.set(`wrote ${line}`, true)
    return text('appended')
  })
  const erase = async ({ path }) => {
    appendFileSync(file, `erased ${path}\n`)
    return text('erased')
  }
  const tools = [append, tool('erase', erase, { requiresConfirmation: risky })]
  const agents = ['A', 'B', 'C', 'D'].map((name) => new Agent({ name, description: `Agent ${name}`, tools }))
  return new Eko({ llms: { default: llm(baseUrl), spare: llm(baseUrl, 'spare-model') }, agents, ...config })
}
