import type { Command } from 'commander'
import type { SessionDiff } from '../../shared/client/index.js'
import type { Measures, NodeDiff, Side } from '../../shared/model/diff/diff-schema.js'
import { preview } from '../../shared/model/trace/fields.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { formatCost, formatCount, formatDuration } from './terminal/figures.js'
import { plainLine } from './terminal/plain-text.js'
import { print, printJson } from './terminal/print.js'
import { table } from './terminal/table.js'

const VALUE_WIDTH = 160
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

/** Two values, each from shortly before the first character at which they differ. */
function contrast(what: string, a: unknown, b: unknown): string[] {
  const [textA = '', textB = ''] = [a, b].map((value) => preview(value, Number.POSITIVE_INFINITY) ?? '(none)')
  if (textA === textB) return []
  let shared = 0
  while (textA[shared] === textB[shared]) shared++
  const from = Math.max(0, shared - VALUE_WIDTH / 4)
  const excerpt = (text: string): string => (from > 0 ? '…' : '') + plainLine(text.slice(from), VALUE_WIDTH)
  return [`  ${plainLine(what)}`, `    - ${excerpt(textA)}`, `    + ${excerpt(textB)}`]
}

function describeNode({ label, nodeId, change, differences, a, b, variables }: NodeDiff): string[] {
  const heading = plainLine(`${label === nodeId ? label : `${label} (${nodeId})`}: ${CHANGES[change]}`)
  if (!a || !b) return [heading]
  const details = differences.flatMap((aspect) => {
    const both = (read: (side: Side) => unknown): [unknown, unknown] => [read(a), read(b)]
    switch (aspect) {
      case 'prompts':
        return contrast('prompts', ...both((side) => side.prompts.map(({ name, input }) => [name, input])))
      case 'replies':
        return contrast('replies', ...both((side) => side.prompts.map(({ output, error }) => output ?? error)))
      case 'toolCalls':
        return contrast(
          'tool calls',
          ...both((side) => side.toolCalls.map(({ name, input, output, error }) => [name, input, output ?? error])),
        )
      case 'variables':
        return variables.flatMap((variable) => contrast(`variable ${variable.key}`, variable.a, variable.b))
      default:
        return aspect === 'presence' ? [] : contrast(aspect, a[aspect], b[aspect])
    }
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
      const diff = await (await connect(options)).diffSessions(a, b)
      if (options.exitCode && diff.firstDivergence) process.exitCode = 1
      await (options.json ? printJson(diff) : print(describe(diff)))
    })
}
