export const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)]
export const median = (values) => percentile(values, 0.5)

const rounded = (value) => Number(value.toPrecision(3))

/** One line of the table. Its ratio is ours over the peer's; without `atLeast` or `atMost` it has no target. */
export function row(name, unit, ours, peer, { atLeast, atMost } = {}) {
  const ratio = ours / peer
  const target = atLeast ?? atMost
  const met = atLeast === undefined ? ratio <= atMost : ratio >= atLeast
  const bound = atLeast === undefined ? '≤' : '≥'
  return { name, unit, ours: rounded(ours), peer: rounded(peer), ratio: rounded(ratio), target, bound, met }
}

/**
 * Runs each side once to warm up, then all of them in turn, starting each round with another.
 * Returns each side's results.
 */
export async function interleave(rounds, sides) {
  const names = Object.keys(sides)
  const results = Object.fromEntries(names.map((name) => [name, []]))
  for (let round = 0; round <= rounds; round++) {
    for (const at of names.keys()) {
      const name = names[(at + round) % names.length]
      const result = await sides[name](round)
      if (round > 0) results[name].push(result)
    }
  }
  return results
}

export async function seconds(work) {
  const began = performance.now()
  await work()
  return (performance.now() - began) / 1000
}

/** A figure counts only if nothing was lost on the way. */
export function requireAll(what, found, sent) {
  if (Number(found) !== sent) throw new Error(`${what}: ${sent} were sent and ${found} arrived`)
}

export function printTable(rows) {
  const lines = rows.map(({ name, unit, ours, peer, ratio, target, bound, met }) => [
    `${name} (${unit})`,
    ...[ours, peer, ratio].map((value) => value.toLocaleString('en')),
    ...(target === undefined ? ['', ''] : [`${bound} ${target}`, met ? 'yes' : 'NO']),
  ])
  const head = ['Measure', 'Tracewire', 'Beside', 'Ratio', 'Target', 'Met']
  const widths = head.map((title, at) => Math.max(title.length, ...lines.map((line) => line[at].length)))
  for (const line of [head, widths.map((width) => '-'.repeat(width)), ...lines]) {
    console.log(`| ${line.map((cell, at) => cell.padEnd(widths[at])).join(' | ')} |`)
  }
}
