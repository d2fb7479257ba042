import { IconChevronRight } from '@tabler/icons-react'
import { type ReactNode, useMemo, useState } from 'react'
import { formatCount, plural } from '../format/quantities.js'
import { LongText } from './long-text.js'
import { oneLine, withoutReordering } from './values.js'

const PAGE = 100
/** More entries than this would push everything below them out of sight, so they start folded. */
const MANY = 30

interface EntryProps {
  name?: string
  value: unknown
  /** How many levels below this one start unfolded. */
  levels: number
}

/** Foldable JSON. Only what is unfolded is rendered, a page of entries at a time. */
export function JsonView({ value, levels = 3 }: { value: unknown; levels?: number }): ReactNode {
  return (
    <div className="json">
      {hasEntries(value) ? <Entries value={value} levels={levels - 1} /> : <Entry value={value} levels={0} />}
    </div>
  )
}

function Entries({ value, levels }: { value: object; levels: number }): ReactNode {
  const [count, setCount] = useState(PAGE)
  const entries = useMemo(() => Object.entries(value), [value])
  return (
    <>
      {entries.slice(0, count).map(([name, item]) => (
        <Entry key={name} name={name} value={item} levels={entries.length > MANY ? 0 : levels} />
      ))}
      {entries.length > count && (
        <button type="button" className="more" onClick={() => setCount(count + PAGE * 5)}>
          … {formatCount(entries.length - count)} more
        </button>
      )}
    </>
  )
}

function Entry({ name, value, levels }: EntryProps): ReactNode {
  const [open, setOpen] = useState(() => levels > 0 && hasEntries(value) && Object.keys(value).length <= MANY)
  const key = name !== undefined && <span className="json-key">{withoutReordering(name)}: </span>
  if (!hasEntries(value)) {
    return (
      <div className="json-leaf">
        {key}
        <span data-json={typeof value}>
          {typeof value === 'string' ? (
            <LongText text={`"${withoutReordering(value)}"`} limit={600} />
          ) : (
            JSON.stringify(value)
          )}
        </span>
      </div>
    )
  }
  return (
    <div>
      <button type="button" className="json-fold" aria-expanded={open} onClick={() => setOpen(!open)}>
        <IconChevronRight size={12} className="chevron" aria-hidden />
        {key}
        <span className="muted">{summary(value, open)}</span>
      </button>
      {open && (
        <div className="json-children">
          <Entries value={value} levels={levels - 1} />
        </div>
      )}
    </div>
  )
}

function hasEntries(value: unknown): value is object {
  return typeof value === 'object' && value !== null && Object.keys(value).length > 0
}

function summary(value: object, open: boolean): string {
  if (Array.isArray(value)) return `[${plural(value.length, 'item')}]`
  const entries = Object.entries(value)
  if (open) return `{${plural(entries.length, 'key')}}`
  const shown = entries
    .slice(0, 4)
    .map(([name, item]) => `${name}: ${item instanceof Object ? '…' : oneLine(item, 30)}`)
  return `{${shown.join(', ')}${entries.length > 4 ? ', …' : ''}}`
}
