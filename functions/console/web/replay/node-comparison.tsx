import { IconChevronRight } from '@tabler/icons-react'
import { type ReactNode, useState } from 'react'
import type { Measures, NodeDiff } from '../../../../shared/model/diff/diff-schema.js'
import { Facts } from '../content/facts.js'
import { labelOf } from '../format/names.js'
import { formatCost, formatCount, formatDuration } from '../format/quantities.js'
import { Tag } from '../states/status.js'
import { pairsOf } from './pair-calls.js'
import { SideBySide } from './side-by-side.js'

const CHANGES = {
  same: 'same',
  changed: 'changed',
  only_a: 'only in A',
  only_b: 'only in B',
  not_replayed: 'not replayed',
}

/** Tokens, cost and time, each with how far it is from the other side's. */
export function Measured({ measures, delta }: { measures: Measures; delta?: Measures }): ReactNode {
  const signed = (value: number | undefined, format: (size: number) => string): string =>
    value ? ` (${value > 0 ? '+' : '−'}${format(Math.abs(value))})` : ''
  const costChange = Object.entries(delta?.cost ?? {}).map(([currency, amount]) =>
    signed(Number(amount), (size) => formatCost({ [currency]: String(size) })),
  )
  const { tokens, durationMs, cost } = measures
  return (
    <Facts
      facts={[
        ['Tokens', tokens !== undefined && formatCount(tokens) + signed(delta?.tokens, formatCount)],
        ['Cost', (formatCost(cost) || (costChange.length > 0 ? 'none' : '')) + costChange.join('')],
        ['Time', durationMs !== undefined && formatDuration(durationMs) + signed(delta?.durationMs, formatDuration)],
      ]}
    />
  )
}

/** One node of two runs. */
export function NodeComparison({ node, startsOpen }: { node: NodeDiff; startsOpen: boolean }): ReactNode {
  const [chosen, setChosen] = useState<boolean>()
  const open = chosen ?? startsOpen
  const { a, b } = node
  return (
    <div className="card">
      <button type="button" className="line wrap fold" aria-expanded={open} onClick={() => setChosen(!open)}>
        <IconChevronRight size={14} className="chevron" aria-hidden />
        <b className="clip">{node.label}</b>
        <Tag tone={node.change === 'same' || node.change === 'not_replayed' ? 'plain' : 'warn'}>
          {CHANGES[node.change]}
        </Tag>
        {node.change === 'changed' && (
          <span className="muted">{node.differences.map(labelOf).join(', ').toLowerCase()}</span>
        )}
      </button>
      {open && (
        <>
          <div className="side-by-side">
            <div className="side-label">Totals</div>
            <div>{a && <Measured measures={a} />}</div>
            <div>{b && <Measured measures={b} delta={node.delta} />}</div>
          </div>
          {[...pairsOf(node).entries()].map(([index, pair]) => (
            <SideBySide key={index} {...pair} />
          ))}
        </>
      )}
    </div>
  )
}
