import type { ReactNode } from 'react'

/** A label and its value. A fact with no value is left out, so that unknown never reads as zero. */
export type Fact = [label: string, value: ReactNode]

/** Facts side by side, or with `stacked` one to a line. */
export function Facts({ facts, stacked = false }: { facts: Fact[]; stacked?: boolean }): ReactNode {
  const known = facts.filter(([, value]) => value !== undefined && value !== null && value !== '' && value !== false)
  if (known.length === 0) return null
  return (
    <dl className={stacked ? 'facts-stacked' : 'facts'}>
      {known.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  )
}
