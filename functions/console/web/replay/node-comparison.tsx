import { Button } from '@mantine/core'
import { IconChevronRight } from '@tabler/icons-react'
import { type ReactNode, useState } from 'react'
import { Link } from 'wouter'
import type { Measures, NodeDiff, SessionDiff } from '../../../../shared/model/diff/diff-schema.js'
import { Facts } from '../content/facts.js'
import { useAnswer } from '../data/use-answer.js'
import { labelOf } from '../format/names.js'
import { formatCost, formatCount, formatDuration } from '../format/quantities.js'
import { runHref } from '../navigation/paths.js'
import { Loaded } from '../states/loaded.js'
import { Tag } from '../states/status.js'
import { callPairs, outcomePairs, type Pair } from './pair-calls.js'
import { SideBySide } from './side-by-side.js'

const CHANGES = {
  same: 'same',
  changed: 'changed',
  only_a: 'only in A',
  only_b: 'only in B',
  not_replayed: 'not replayed',
}

type Runs = [a: string, b: string]

/** How often a comparison is fetched again: only while one of its runs goes on. */
export function whileAtWork({ state: { data } }: { state: { data?: SessionDiff } }): number | false {
  return data && [data.a, data.b].some(({ status }) => /planning|running|paused/.test(status)) ? 2000 : false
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
export function NodeComparison({
  node,
  runs,
  startsOpen,
}: {
  node: NodeDiff
  runs: Runs
  startsOpen: boolean
}): ReactNode {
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
          {node.excerpts.map((difference) => (
            <Difference key={difference.aspect} difference={difference} runs={runs} />
          ))}
          <Pairs pairs={outcomePairs(node)} />
          <Calls nodeId={node.nodeId} runs={runs} />
        </>
      )}
    </div>
  )
}

function Pairs({ pairs }: { pairs: Pair[] }): ReactNode {
  return [...pairs.entries()].map(([index, pair]) => <SideBySide key={index} {...pair} />)
}

/** The first place at which one aspect of a node differs, with links to its step in each run. */
function Difference({ difference, runs }: { difference: NodeDiff['excerpts'][number]; runs: Runs }): ReactNode {
  const { aspect, summary, excerpt, spanA, spanB } = difference
  return (
    <div className="excerpt">
      <div className="line wrap">
        <span className="prose">{summary}</span>
        {spanA !== undefined && <Link href={runHref(runs[0], { step: spanA })}>Open in A</Link>}
        {spanB !== undefined && <Link href={runHref(runs[1], { step: spanB })}>Open in B</Link>}
      </div>
      {excerpt && <SideBySide label={excerpt.path || labelOf(aspect)} a={excerpt.a} b={excerpt.b} />}
    </div>
  )
}

/** A node's calls in full. They can be megabytes, so they are fetched on request. */
function Calls({ nodeId, runs }: { nodeId: string; runs: Runs }): ReactNode {
  const [isWanted, setWanted] = useState(false)
  const diff = useAnswer('diffSessions', runs, { enabled: isWanted, refetchInterval: whileAtWork })
  if (!isWanted) {
    return (
      <Button size="compact-xs" variant="default" mt={6} onClick={() => setWanted(true)}>
        Show the calls
      </Button>
    )
  }
  return (
    <Loaded query={diff} what="the calls">
      {({ nodes }) => <Pairs pairs={nodes.filter((node) => node.nodeId === nodeId).flatMap(callPairs)} />}
    </Loaded>
  )
}
