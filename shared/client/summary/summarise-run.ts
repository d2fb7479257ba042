import type { OutlineStep } from '../../protocol/routes/steps.js'
import type { Client } from '../create-client.js'
import { readOutline } from '../read-outline.js'
import { answerText, callText, quote } from './answer-text.js'
import { sessionLine, stepLine } from './figures.js'
import { foldRepeats } from './fold-repeats.js'

const MAX_FAILURES = 8
const LAST_STEPS = 4
const EXCERPT = 400

export interface SummaryRequest {
  sessionId: string
  /** Every step on a line of its own, in place of the summary. */
  allSteps?: boolean
  offset?: number
}

/** Counters and ids make each turn of a loop look new. */
const withoutNumbers = (text = ''): string => text.replace(/\d+/g, '#')

/** Failed steps by kind, the latest kind first. A step that only passes on its child's error is left out. */
function groupFailures(steps: readonly OutlineStep[]): OutlineStep[][] {
  const failed = steps.filter(({ status, parentId }) => parentId !== null && /error|denied/.test(status))
  const passedOn = new Set(failed.map(({ parentId, preview }) => `${parentId} ${preview}`))
  const groups = new Map<string, OutlineStep[]>()
  for (const step of failed.reverse()) {
    if (passedOn.has(`${step.spanId} ${step.preview}`)) continue
    const kind = withoutNumbers(`${step.type} ${step.name} ${step.preview}`)
    if (!groups.get(kind)?.push(step)) groups.set(kind, [step])
  }
  return [...groups.values()]
}

async function describeFailures(client: Client, sessionId: string, steps: readonly OutlineStep[]): Promise<string[]> {
  const groups = groupFailures(steps)
  if (groups.length === 0) return ['No step failed.']
  const lines = ['Failures, the latest first:']
  for (const [step, ...earlier] of groups.slice(0, MAX_FAILURES)) {
    if (!step) continue
    const { error, input, newMessages } = await client.getStep(sessionId, step.spanId)
    lines.push(`- ${stepLine({ ...step, preview: undefined })}`)
    if (error) lines.push(`  error ${quote(error, EXCERPT)}`)
    const given = newMessages?.at(-1) ?? input
    if (given !== undefined) lines.push(`  ${newMessages ? 'last message' : 'input'} ${quote(given, EXCERPT)}`)
    const first = earlier.at(-1)
    if (first) lines.push(`  and ${earlier.length} like it, the first at spanId ${quote(first.spanId, 1024)}`)
  }
  if (groups.length > MAX_FAILURES) lines.push(`${groups.length - MAX_FAILURES} more kinds are among the steps below.`)
  return lines
}

/** Each step's line, numbered and indented. */
function stepLines(steps: readonly OutlineStep[]): string[] {
  const depths = new Map<string | null, number>()
  return steps.map((step, index) => {
    const depth = (depths.get(step.parentId) ?? -1) + 1
    depths.set(step.spanId, depth)
    return `${index} ${' '.repeat(Math.min(depth, 20))}${stepLine(step)}`
  })
}

function foldedLines(steps: readonly OutlineStep[], lines: readonly string[]): string[] {
  const keys = steps.map(({ type, name, status }) => withoutNumbers(`${type} ${name} ${status}`))
  return foldRepeats(keys).flatMap(({ start, period, times }) => {
    const turn = lines.slice(start, start + period)
    const folded = `${start + period} to ${start + period * times - 1}: the ${period} above, ${times - 1} more times`
    return times > 1 ? [...turn, folded] : turn
  })
}

/** A run in bounded text for an AI assistant: the outcome, the failures, then the steps with repetition folded. */
export async function summariseRun(client: Client, request: SummaryRequest): Promise<string> {
  const { sessionId, allSteps, offset } = request
  const [session, steps] = await Promise.all([client.getSession(sessionId), readOutline(client, sessionId)])
  const lines = stepLines(steps)
  const rest = (offset: number): string => callText('get_run', { ...request, offset })
  const advice = [`For a step's whole content: ${callText('get_step', { sessionId, spanId: '…' })}`]
  if (allSteps) return answerText({ lines, offset, rest, advice })

  const root = steps[0] && (await client.getStep(sessionId, steps[0].spanId))
  const summary = [sessionLine(session)]
  const outcome = { Stopped: session.stopReason, Error: root?.error, Result: root?.output }
  for (const [label, value] of Object.entries(outcome)) {
    if (value !== undefined) summary.push(`${label}: ${quote(value, EXCERPT)}`)
  }
  summary.push(...(await describeFailures(client, sessionId, steps)))
  const folded = foldedLines(steps, lines)
  if (steps.length > 5 * LAST_STEPS) summary.push('The last steps:', ...lines.slice(-LAST_STEPS))
  if (folded.length < lines.length) {
    advice.push(
      `For folded steps, with offset as the first one's number: ${callText('get_run', { sessionId, allSteps: true, offset: 0 })}`,
    )
  }
  return answerText({ lines: [...summary, `All ${steps.length} steps:`, ...folded], offset, rest, advice })
}
