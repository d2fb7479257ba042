import { IconChevronRight } from '@tabler/icons-react'
import { Fragment, type ReactNode, useState } from 'react'
import type { Call, Measures, NodeDiff } from '../../../../shared/trace/diff/diff-schema.js'
import { Facts } from '../content/facts.js'
import { type Part, readTurns } from '../content/read-messages.js'
import { asText } from '../content/values.js'
import { labelOf } from '../format/names.js'
import { formatCost, formatCount, formatDuration } from '../format/quantities.js'
import { Tag } from '../states/status.js'
import { SideBySide } from './side-by-side.js'

const MAX_CALLS = 50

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
          {a?.status !== b?.status && <SideBySide label="Status" a={a?.status} b={b?.status} />}
          <SideBySide label="Output" a={a?.error ?? a?.output} b={b?.error ?? b?.output} />
          {node.variables.map((variable) => (
            <SideBySide key={variable.key} label={`Variable ${variable.key}`} a={variable.a} b={variable.b} />
          ))}
          {pairs(a?.prompts, b?.prompts).map(([number, left, right]) => (
            <Fragment key={number}>
              {left?.name !== right?.name && <SideBySide label={`Model ${number}`} a={left?.name} b={right?.name} />}
              <SideBySide
                label={`Prompt ${number}`}
                a={transcript(left?.input, 'user')}
                b={transcript(right?.input, 'user')}
              />
              <SideBySide
                label={`Reply ${number}`}
                a={left?.error ?? transcript(left?.output, 'assistant')}
                b={right?.error ?? transcript(right?.output, 'assistant')}
              />
            </Fragment>
          ))}
          {pairs(a?.toolCalls, b?.toolCalls).map(([number, left, right]) => (
            <SideBySide key={number} label={`Tool call ${number}`} a={toolText(left)} b={toolText(right)} />
          ))}
        </>
      )}
    </div>
  )
}

function pairs(a: Call[] = [], b: Call[] = []): [number: number, left?: Call, right?: Call][] {
  const length = Math.min(MAX_CALLS, Math.max(a.length, b.length))
  return Array.from({ length }, (_, index) => [index + 1, a[index], b[index]])
}

function toolText(call: Call | undefined): string | undefined {
  return call && `${call.name}(${JSON.stringify(call.input) ?? ''})\n→ ${asText(call.error ?? call.output)}`
}

/** Messages as plain text. Call ids are left out: they differ in every run and mean nothing. */
function transcript(messages: unknown, role: string): string | undefined {
  const turns = readTurns(messages, role)
  const lines = turns.map((turn) => (turns.length > 1 ? `${turn.role}: ` : '') + turn.parts.map(partText).join('\n'))
  return messages === undefined ? undefined : lines.join('\n\n')
}

function partText(part: Part): string {
  if ('text' in part) return part.text
  if (part.kind === 'image') return '[image]'
  return part.kind === 'call' ? `${part.name}(${JSON.stringify(part.value) ?? ''})` : asText(part.value)
}
