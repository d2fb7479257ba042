import { z } from 'zod'
import { ekoPlan, type PlannedAgent } from './model/eko-plan.js'
import type { Answer, Turn } from './model/script.js'
import { ROLLBACK, WATCH } from './workflow.js'

/** An agent of the plan and what the model answers at each of its steps. Figures come from the tools' results. */
interface Part extends PlannedAgent {
  answers: ((turn: Turn) => Answer)[]
}

const call = (name: string, args: object, thinking?: string): Answer => ({ thinking, toolCalls: [{ name, args }] })
const readVariables = (name: string): Answer => call('variable_storage', { operation: 'read_variable', name })

/** A tool's result, if it has the expected shape. A replay can put anything in its place. */
function resultOf<Value>(turn: Turn, index: number, schema: z.ZodType<Value>): Value | undefined {
  try {
    return schema.parse(JSON.parse(turn.toolResults[index] ?? ''))
  } catch {
    return undefined
  }
}

const variablesSchema = z.object({ service: z.string(), since: z.string().default('09:00') })
const deploysSchema = z.array(z.object({ time: z.string(), version: z.string(), change: z.string() }))
const errorsSchema = z.array(z.object({ message: z.string(), count: z.number() }))
const latencySchema = z.record(z.enum(['before', 'after']), z.object({ p95: z.number() }))

function variablesOf(turn: Turn): z.infer<typeof variablesSchema> {
  return resultOf(turn, 0, variablesSchema) ?? { service: 'checkout', since: '09:00' }
}

const triage: Part = {
  name: 'Triage',
  task: 'Find the change that lines up with the slowdown',
  steps: [{ text: "Check the service's deploys", input: 'service', output: 'since' }],
  answers: [
    () => readVariables('service'),
    (turn) =>
      call('list_deploys', { service: variablesOf(turn).service }, 'A sudden slowdown usually follows a release.'),
    (turn) => {
      const value = resultOf(turn, 1, deploysSchema)?.at(-1)?.time ?? '09:00'
      return call('variable_storage', { operation: 'write_variable', name: 'since', value })
    },
    (turn) => {
      const { service } = variablesOf(turn)
      const deploy = resultOf(turn, 1, deploysSchema)?.at(-1)
      if (!deploy) return { text: `There was no deploy of ${service} today.` }
      return { text: `The suspect is ${service} ${deploy.version}, deployed at ${deploy.time}: "${deploy.change}".` }
    },
  ],
}

const logs: Part = {
  name: 'Logs',
  task: 'Find what the errors since the deploy have in common',
  dependsOn: [0],
  steps: [{ text: 'Count errors by message', input: 'service,since' }],
  answers: [
    () => readVariables('service,since'),
    (turn) => call('search_logs', variablesOf(turn), 'If the release is at fault, one new error should stand out.'),
    (turn) => {
      const { service, since } = variablesOf(turn)
      const errors = resultOf(turn, 1, errorsSchema) ?? []
      const total = errors.reduce((sum, error) => sum + error.count, 0)
      if (!errors[0]) return { text: `The log shows no errors from ${service} since ${since}.` }
      return { text: `${errors[0].count} of the ${total} errors since ${since} read "${errors[0].message}".` }
    },
  ],
}

const metrics: Part = {
  name: 'Metrics',
  task: 'Compare latency before and after the deploy',
  dependsOn: [0],
  steps: [{ text: 'Measure the percentiles on both sides', input: 'service,since' }],
  answers: [
    () => readVariables('service,since'),
    (turn) => {
      const { service, since } = variablesOf(turn)
      const thinking = 'An average would hide requests that queue, so I will look at the 95th percentile on each side.'
      return call('measure_latency', { service, split: since }, thinking)
    },
    (turn) => {
      const latency = resultOf(turn, 1, latencySchema)
      if (!latency) return { text: 'There are too few requests to compare latency before and after.' }
      const [before, after] = [latency.before.p95, latency.after.p95]
      return { text: `p95 latency went from ${before} ms to ${after} ms, a factor of ${(after / before).toFixed(1)}.` }
    },
  ],
}

/** What the earlier agents found. Eko puts it in the system prompt, and that of parallel agents twice. */
function findingsOf(turn: Turn): string[] {
  return [...new Set([...turn.system.matchAll(/<taskResult>\n(.*?)\n<\/taskResult>/gs)].map((found) => found[1] ?? ''))]
}

const reporter: Part = {
  name: 'Reporter',
  task: 'Write the incident report',
  dependsOn: [1, 2],
  answers: [
    (turn) => {
      const body = findingsOf(turn).map((finding) => `- ${finding}`)
      const thinking = 'The on-call engineer needs the suspect first, then the evidence from logs and metrics.'
      return call('write_report', { title: 'Slow requests this morning', body: body.join('\n') }, thinking)
    },
    (turn) => ({ text: [...findingsOf(turn), 'The report is in incidents.md.'].join(' ') }),
  ],
}

const operator: Part = {
  name: 'Operator',
  task: 'Post a status update and roll checkout back',
  answers: [
    () => call('post_status', { message: 'Checkout is slow. We have found the cause and are fixing it.' }),
    () => call('roll_back', { service: 'checkout', version: '2.13.4' }, 'Customers know. Now for production.'),
    (turn) => {
      const done = resultOf(turn, 1, z.object({ version: z.string(), replaced: z.string() }))
      if (!done) return { text: `Checkout was not rolled back. ${turn.toolResults[1]}` }
      return { text: `Checkout is back on ${done.version}, in place of ${done.replaced}. Customers have been told.` }
    },
  ],
}

const watcher: PlannedAgent = { name: 'Metrics', task: 'Measure until checkout is fast again' }

function plan(turn: Turn): Answer {
  if (turn.user.includes(WATCH.prompt)) return { text: ekoPlan('Watch checkout', 'One agent can do this.', [watcher]) }
  if (turn.user.includes(ROLLBACK.prompt)) {
    return { text: ekoPlan('Roll back checkout', 'Customers should hear first.', [operator]) }
  }
  const thought = 'Find the suspect change first. Logs and metrics can then be checked side by side.'
  return { text: ekoPlan('Investigate slow checkout', thought, [triage, logs, metrics, reporter]) }
}

/** What the scripted model answers in the demo's tasks. */
export function demoScript(turn: Turn): Answer {
  if (turn.task === watcher.task) {
    return call('measure_latency', { service: 'checkout', split: '09:14' }, 'It may be better by now.')
  }
  const part = [triage, logs, metrics, reporter, operator].find(({ task }) => task === turn.task)
  if (!part) return plan(turn)
  return part.answers[turn.step]?.(turn) ?? { text: 'There is nothing more to do.' }
}
