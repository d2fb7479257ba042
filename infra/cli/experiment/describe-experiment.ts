import type { ComparedItem, Experiment, ExperimentResult } from '../../../shared/protocol/routes/experiments.js'
import { formatCost, formatDuration } from '../terminal/figures.js'
import { plainLine } from '../terminal/plain-text.js'
import { table } from '../terminal/table.js'

const INPUT_SHOWN = 80

/** The variants side by side. */
export function variantTable({ scorers, variants }: Experiment): string[] {
  const rows = variants.map((variant) => {
    const { name, items, completed, stopped, failed, regressions, cost, unpricedCalls, latencyMs } = variant
    const means = new Map(Object.entries(variant.scores))
    return [
      name,
      `${completed}/${items}`,
      ...[stopped, failed - stopped, regressions].map(String),
      ...scorers.map((scorer) => means.get(scorer)?.toFixed(3) ?? '-'),
      [formatCost(cost), unpricedCalls > 0 && `${unpricedCalls} unpriced`].filter(Boolean).join(' + ') || '-',
      latencyMs === null ? '-' : formatDuration(latencyMs),
    ]
  })
  return table([['VARIANT', 'COMPLETED', 'STOPPED', 'FAILED', 'REGRESSIONS', ...scorers, 'COST', 'LATENCY'], ...rows])
}

function describeResult({ variant, state, reason, scores, sessionId }: ExperimentResult): string {
  const verdicts = Object.entries(scores).map(([name, { value, label, error }]) => `${name} ${value ?? label ?? error}`)
  return `  ${variant}: ${reason ?? (verdicts.join(', ') || state)}${sessionId ? ` (${sessionId})` : ''}`
}

/** The items that did worse or did not complete. */
export function describeTrouble(items: ComparedItem[]): string[] {
  return items
    .filter(
      ({ regression, results }) => regression || results.some(({ state }) => state === 'stopped' || state === 'failed'),
    )
    .flatMap(({ itemId, input = itemId, regression, results }) => [
      '',
      `${regression ? 'Regression' : 'Not completed'}: ${plainLine(input, INPUT_SHOWN)}`,
      ...results.map((result) => plainLine(describeResult(result))),
    ])
}
