import { styleText } from 'node:util'
import type { MonitorEvent } from '../../shared/model/events/event.js'
import { errorMessage } from '../../shared/model/trace/failures.js'
import { asObject, asText, type Fields } from '../../shared/model/trace/fields.js'
import { readPlanGraph } from '../../shared/model/trace/plan-graph.js'
import { readUsage } from '../../shared/model/trace/usage.js'
import { plainLine } from '../cli/terminal/plain-text.js'

type Style = Parameters<typeof styleText>[0]

const AGENT_WIDTH = 9
const TYPE_WIDTH = 23
const DEFAULT_COLUMNS = 140

/** Styled on a terminal that has colours, and plain elsewhere. */
export function paint(style: Style, text: string): string {
  return process.stdout.isTTY && process.stdout.hasColors() ? styleText(style, text) : text
}

/** The plan as steps, with the agents that wait for the same ones side by side. */
function planText({ agentTree }: Fields): string {
  const steps = new Map<string, string[]>()
  for (const { id, name = id, dependsOn } of readPlanGraph(agentTree)) {
    steps.set(String(dependsOn), [...(steps.get(String(dependsOn)) ?? []), name])
  }
  return [...steps.values()].map((names) => (names.length > 1 ? `(${names.join(', ')})` : names)).join(' → ')
}

function usageText({ usage }: Fields): string {
  const counts = readUsage(usage)
  return counts ? `${counts.inputTokens} tokens in, ${counts.outputTokens} out` : 'usage not reported'
}

function resultText({ result }: Fields): unknown {
  const content = asObject(result)?.content
  return Array.isArray(content) ? asObject(content[0])?.text : JSON.stringify(result)
}

const failure = (data: Fields): unknown => errorMessage(data.error ?? data.message)

/** The events that get a line. Prompts, deltas, commands and snapshots are left to the console. */
const LINES: Record<string, [Style, (data: Fields) => unknown]> = {
  session_status: ['bold', ({ status, reason }) => (reason ? `${status}: ${reason}` : status)],
  workflow_plan_complete: ['magenta', planText],
  agent_start: ['cyan', (data) => data.task],
  agent_complete: ['green', (data) => data.result],
  llm_request_complete: ['gray', usageText],
  tool_call_start: ['blue', (data) => `${data.name} ${JSON.stringify(data.args)}`],
  tool_call_complete: ['blue', resultText],
  confirmation_requested: ['yellow', (data) => data.preview],
  confirmation_decided: ['yellow', (data) => data.status],
  agent_error: ['red', failure],
  llm_request_error: ['red', failure],
  tool_call_error: ['red', failure],
}

function agentOf(type: string, data: Fields): string {
  if (data.nodeId !== undefined) return asText(data.agentId) ?? ''
  return /^(?:llm|workflow)_/.test(type) ? 'Planner' : ''
}

/** An event as one line of the demo's output, if it is of a kind that gets one. */
export function eventLine({ type, timestamp, data }: MonitorEvent, startedAt: number): string | undefined {
  const line = Object.hasOwn(LINES, type) ? LINES[type] : undefined
  if (!line) return undefined
  const [style, describe] = line
  const time = `${(Math.max(0, Date.parse(timestamp) - startedAt) / 1000).toFixed(2)}s`.padStart(8)
  const agent = plainLine(agentOf(type, data), AGENT_WIDTH).padEnd(AGENT_WIDTH)
  const room = Math.max(20, (process.stdout.columns || DEFAULT_COLUMNS) - time.length - AGENT_WIDTH - TYPE_WIDTH - 5)
  const text = plainLine(String(describe(data) ?? ''), room)
  return `${paint('gray', time)}  ${agent} ${paint(style, type.padEnd(TYPE_WIDTH))} ${text}`
}
