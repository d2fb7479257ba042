import type { ReactNode } from 'react'
import { labelOf } from '../format/names.js'
import { Facts } from './facts.js'
import { JsonView } from './json-view.js'
import { LongText } from './long-text.js'

/** An object's fields, one to a line, under readable names. */
export function FieldList({ fields }: { fields: Record<string, unknown> }): ReactNode {
  return <Facts stacked facts={Object.entries(fields).map(([name, value]) => [labelOf(name), show(value)])} />
}

function show(value: unknown): ReactNode {
  if (value === undefined || value === null) return undefined
  if (typeof value === 'boolean') return value ? 'yes' : 'no'
  if (typeof value === 'object') return <JsonView value={value} levels={1} />
  return (
    <span className="prose">
      <LongText text={String(value)} limit={400} />
    </span>
  )
}
