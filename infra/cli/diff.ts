import type { Command } from 'commander'
import type { SessionDiff } from '../../shared/client/index.js'
import type { Measures, NodeDiff } from '../../shared/model/diff/diff-schema.js'
import { type Excerpt, firstDifference } from '../../shared/model/diff/excerpt.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { formatCost, formatCount, formatDuration } from './terminal/figures.js'
import { plainLine, plainText } from './terminal/plain-text.js'
import { print, printJson } from './terminal/print.js'
import { table } from './terminal/table.js'

const CHANGES = {
  same: 'same',
  changed: 'changed',
  only_a: 'only in a',
  only_b: 'only in b',
  not_replayed: 'not replayed',
}

function measures({ tokens, cost, durationMs }: Measures): string[] {
  const time = durationMs === undefined ? '-' : formatDuration(durationMs)
  return [tokens === undefined ? '-' : formatCount(tokens), formatCost(cost) || '-', time]
}

/** Two texts need no quotes to be told apart, unless it is by white space. */
function contrast(what: string, excerpt: Excerpt | undefined): string[] {
  if (!excerpt) return [`  ${plainLine(what)}`]
  const { path, a = '(none)', b = '(none)' } = excerpt
  const areTexts = [a, b].every((text) => /^"\S(.*\S)?"$/.test(text))
  const [left, right] = [a, b].map((text) => plainText(areTexts ? text.slice(1, -1) : text))
  return [`  ${plainLine(path ? `${what} (at ${path})` : what)}`, `    - ${left}`, `    + ${right}`]
}

function describeNode({ label, nodeId, change, excerpts, variables }: NodeDiff): string[] {
  const heading = plainLine(`${label === nodeId ? label : `${label} (${nodeId})`}: ${CHANGES[change]}`)
  const details = excerpts.flatMap(({ aspect, summary, excerpt }) => {
    if (aspect === 'presence') return []
    if (aspect === 'variables' && variables.length > 0) {
      return variables.flatMap(({ key, a, b }) => contrast(`variable ${key}`, firstDifference(a, b)))
    }
    if (aspect === 'output' || aspect === 'status') return contrast(aspect, excerpt)
    return contrast(`${aspect === 'toolCalls' ? 'tool calls' : aspect}: ${summary}`, excerpt)
  })
  return [heading, ...details]
}

function describe({ a, b, delta, nodes, firstDivergence: first }: SessionDiff): string {
  const totals = table([
    ['', 'SESSION', 'STATUS', 'TOKENS', 'COST', 'TIME'],
    ['a (-)', a.sessionId, a.status, ...measures(a)],
    ['b (+)', b.sessionId, b.status, ...measures(b)],
    ['b - a', '', '', ...measures(delta)],
  ])
  const verdict = first ? plainLine(`First divergence, at ${first.nodeId}: ${first.summary}`) : 'Both did the same.'
  return [totals, [verdict], nodes.flatMap(describeNode)]
    .map((lines) => lines.join('\n'))
    .join('\n\n')
    .trimEnd()
}

export function registerDiff(program: Command): void {
  remoteCommand(program, 'diff', 'compare two sessions node by node', 'print the whole comparison')
    .argument('<a>', 'a session id')
    .argument('<b>', 'another, such as a replay of the first')
    .option('--exit-code', 'exit with 1 if they diverge')
    .action(async (a: string, b: string, options: RemoteOptions & { exitCode?: boolean }) => {
      const client = await connect(options)
      const diff = await (options.json ? client.diffSessions(a, b) : client.getDiffSummary(a, b))
      if (options.exitCode && diff.firstDivergence) process.exitCode = 1
      await (options.json ? printJson(diff) : print(describe(diff)))
    })
}
