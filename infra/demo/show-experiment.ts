import { randomUUID } from 'node:crypto'
import type { Client } from '../../shared/client/index.js'
import type { Agent, Tracer } from '../../shared/sdk/index.js'
import { paint } from './event-line.js'
import { ORDERS } from './support-agent.js'
import { BRIEF_PROMPT, THOROUGH_PROMPT } from './support-script.js'

/** Records a run for each order, reruns them all under two prompts, and prints how each prompt did. */
export async function showExperiment(tracer: Tracer, agent: Agent, client: Client, signal: AbortSignal): Promise<void> {
  const runs = await Promise.all(ORDERS.map(({ id }) => agent.run(`Where is my order ${id}?`, { signal })))
  await Promise.all([tracer.flush(), tracer.worker.ready()])
  const dataset = `orders-${randomUUID().slice(0, 8)}`
  await client.addDatasetItems(dataset, { items: runs.map(({ taskId }) => ({ sessionId: taskId })) }, { signal })
  const variants = [
    { name: 'thorough', systemPrompt: THOROUGH_PROMPT, fresh: true },
    { name: 'brief', systemPrompt: BRIEF_PROMPT, fresh: true },
  ]
  const { id } = await client.startExperiment({ dataset, variants, scorers: ['complete-answer'] }, { signal })
  const title = `Is a briefer prompt as good? An experiment over ${runs.length} recorded runs of a support agent.`
  console.log(`\n${paint('bold', title)}\n${client.url}/evaluate?experiment=${id}\n`)

  const ended = await client.getExperiment(id, { wait: 60 }, { signal })
  if (ended.status === 'running') return console.log('It is still running.')
  for (const { name, scores, regressions, stopped } of ended.variants) {
    const score = scores['complete-answer']?.toFixed(2) ?? 'none'
    console.log(`${name.padEnd(10)}score ${score}, regressions ${regressions}, stopped at a new side effect ${stopped}`)
  }
}
