import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import { modelCalls } from '../../../../shared/model/trace/new-messages.js'
import { isModelCall, type Span, timeOf } from '../../../../shared/model/trace/span.js'
import { type Part, readTurns, type Turn } from '../content/read-messages.js'
import { newTurns } from '../run/new-messages.js'

/** The steps of one run. */
export interface RunRows {
  id: string
  rows: readonly TreeRow[]
}

/** One step's share of a dialogue. A tool call has no turns: its span says all. */
export interface Entry {
  runId: string
  row: TreeRow
  turns: Turn[]
}

function keeping(turns: Turn[], wanted: (part: Part, role: string) => boolean): Turn[] {
  return turns
    .map(({ role, parts }) => ({ role, parts: parts.filter((part) => wanted(part, role)) }))
    .filter(({ parts }) => parts.length > 0)
}

function replyOf({ content }: Span): Turn[] {
  return readTurns(content?.output ?? content?.text, 'assistant')
}

/** Runs as one dialogue, in which a message, a reply and a tool's result each appear once however often they are resent. */
export function readDialogue(runs: readonly RunRows[]): Entry[] {
  const calls = runs.flatMap(({ rows }) => modelCalls(rows))
  const steps = runs.map(({ rows }) =>
    rows
      .filter(({ span }) => span.type === 'tool' || isModelCall(span))
      .sort((a, b) => timeOf(a.span) - timeOf(b.span) || a.span.index - b.span.index),
  )
  return runs.flatMap(({ id: runId, rows: [root] }, position) => {
    const own = steps[position] ?? []
    const tools = new Set(own.flatMap(({ span }) => (span.type === 'tool' ? [span.name] : [])))
    const isStep = (name?: string): boolean => (name === undefined ? tools.size > 0 : tools.has(name))
    const isUntold = (part: Part, role: string): boolean =>
      part.kind === 'call' || part.kind === 'result' ? !isStep(part.name) : role !== 'tool' || !isStep()

    const entries = own.map((row): Entry => {
      if (row.span.type === 'tool') return { runId, row, turns: [] }
      const { turns, previous } = newTurns(row.span, calls)
      const echo = previous && replyOf(previous).length > 0 && /^(assistant|model)$/.test(turns[0]?.role ?? '')
      return { runId, row, turns: keeping([...turns.slice(echo ? 1 : 0), ...replyOf(row.span)], isUntold) }
    })
    const ofRun = (value: unknown, role: string): Entry[] => {
      const isSaid = entries.some(({ turns }) => turns.some((turn) => turn.role === role))
      const turns = isSaid ? [] : readTurns(value, role)
      return root && turns.length > 0 ? [{ runId, row: root, turns }] : []
    }
    const { input, output } = root?.span.content ?? {}
    return [...ofRun(input, 'user'), ...entries, ...ofRun(output, 'assistant')]
  })
}
