import { randomUUID } from 'node:crypto'
import type { Eko } from '@eko-ai/eko'
import type { Client, Session } from '../../shared/client/index.js'
import { plainLine } from '../cli/terminal/plain-text.js'
import { eventLine, paint } from './event-line.js'
import type { ScriptedModel } from './model/scripted-model.js'
import type { DemoTask } from './workflow.js'

/** What a run of the demo needs. */
export interface Stage {
  eko: Eko
  client: Client
  /** Whether the demo itself decides: it approves a run's first question, and denies a second. */
  approves: boolean
  scripted?: ScriptedModel
  signal: AbortSignal
}

async function answerConfirmation(
  { client, approves }: Stage,
  confirmationId: string,
  approved: boolean,
): Promise<void> {
  if (approves) {
    console.log(`\n${approved ? 'Approving' : 'Denying'} it through the API, because of --exit.\n`)
    await client.decideConfirmation(confirmationId, { approved, reason: 'tracewire demo --exit' })
  } else {
    console.log(`\n${paint('yellow', 'The agent waits for you.')} Approve or deny at ${client.url}/inbox`)
    console.log('Meanwhile, open the first run and try "Replay from here". Ctrl-C stops the demo.\n')
  }
}

async function printEvents(stage: Stage, sessionId: string): Promise<void> {
  const startedAt = Date.now()
  let asked = 0
  for await (const event of stage.client.subscribe(sessionId, { until: 'end', signal: stage.signal })) {
    const line = eventLine(event, startedAt)
    if (line) console.log(line)
    if (event.type === 'confirmation_requested')
      await answerConfirmation(stage, String(event.data.confirmationId), asked++ === 0)
  }
}

function totalsText({ resources }: Session): string {
  const { llmCalls, toolCalls, inputTokens, outputTokens, cost } = resources
  const costs = Object.entries(cost).map(([currency, amount]) => `, ${amount} ${currency}`)
  return `${llmCalls} model calls, ${inputTokens} tokens in, ${outputTokens} out, ${toolCalls} tool calls${costs.join('')}`
}

/** Runs a task, prints its events as they come back over SSE, and then its totals. */
export async function showRun(stage: Stage, { prompt, variables }: DemoTask): Promise<void> {
  const { eko, client, scripted, signal } = stage
  const sessionId = `demo-${randomUUID().slice(0, 8)}`
  const before = scripted && { ...scripted.served }
  console.log(`\n${paint('bold', prompt)}\n${client.url}/runs/${sessionId}\n`)
  const abort = (): boolean => eko.abortTask(sessionId, 'The demo was stopped')
  signal.addEventListener('abort', abort)
  const failure = eko.run(prompt, sessionId, variables).then(
    (outcome) => (outcome.success ? undefined : outcome.result),
    (error: unknown) => String(error),
  )
  try {
    await printEvents(stage, sessionId)
    signal.throwIfAborted()
  } catch (error) {
    abort()
    throw error
  } finally {
    await failure
    signal.removeEventListener('abort', abort)
  }
  const session = await client.getSession(sessionId)
  console.log(`\nTracewire recorded         ${totalsText(session)}`)
  if (before) {
    const since = (count: keyof typeof before): number => scripted.served[count] - before[count]
    const tokens = `${since('inputTokens')} tokens in, ${since('outputTokens')} out`
    console.log(`The scripted model served  ${since('requests')} model calls, ${tokens}`)
  }
  const reason = await failure
  if (reason !== undefined && session.stopReason === undefined)
    throw new Error(`The run failed: ${plainLine(reason, 300)}`)
}
