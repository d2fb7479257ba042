import { useVirtualizer } from '@tanstack/react-virtual'
import { type HTMLAttributes, type ReactNode, useEffect, useId, useRef } from 'react'
import { type Keys, runKey } from '../navigation/use-keys.js'

const ROW_HEIGHT = 26
const PAGE = 20

interface SelectListProps<Item> {
  role: 'listbox' | 'tree'
  label: string
  items: readonly Item[]
  /** The index of the selected item, or -1. */
  selected: number
  /** The selection moves by itself, so it must not drag along a reader who has scrolled away. */
  following?: boolean
  onSelect: (item: Item) => void
  keys?: Keys
  attributes?: (item: Item) => HTMLAttributes<HTMLDivElement>
  children: (item: Item) => ReactNode
}

/** A list of any length with one selected row. Only the rows in sight are in the document. */
export function SelectList<Item>(props: SelectListProps<Item>): ReactNode {
  const { role, label, items, selected, following, onSelect, keys, attributes, children } = props
  const id = useId()
  const scroller = useRef<HTMLDivElement>(null)
  const previous = useRef(selected)
  const list = useVirtualizer({
    count: items.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 8,
  })
  const rows = list.getVirtualItems()

  useEffect(() => {
    const drawn = list.getVirtualIndexes()
    const mayScroll = selected >= 0 && (!following || drawn.includes(previous.current))
    previous.current = selected
    if (mayScroll) list.scrollToIndex(selected, { align: drawn.includes(selected) ? 'auto' : 'center' })
  }, [list, selected, following])

  const go = (index: number) => (): void => {
    const item = items[Math.max(0, Math.min(items.length - 1, index))]
    if (item) onSelect(item)
  }
  const allKeys = {
    ArrowDown: go(selected + 1),
    ArrowUp: go(selected - 1),
    j: go(selected + 1),
    k: go(selected - 1),
    PageDown: go(selected + PAGE),
    PageUp: go(selected - PAGE),
    Home: go(0),
    End: go(items.length),
    ...keys,
  }
  // Focus stays on the list, because a focused row would lose it on scrolling out of the document.
  const listAttributes: HTMLAttributes<HTMLDivElement> = {
    role,
    tabIndex: 0,
    'aria-label': label,
    'aria-activedescendant': rows.some((row) => row.index === selected) ? `${id}-${selected}` : undefined,
    onKeyDown: (event) => runKey(allKeys, event.nativeEvent),
  }
  const rowAttributes = (index: number, item: Item): HTMLAttributes<HTMLDivElement> => ({
    id: `${id}-${index}`,
    'aria-selected': index === selected,
    onClick: () => onSelect(item),
    ...(role === 'tree'
      ? { role: 'treeitem' }
      : { role: 'option', 'aria-posinset': index + 1, 'aria-setsize': items.length }),
    ...attributes?.(item),
  })

  return (
    <div ref={scroller} className="select-list" {...listAttributes}>
      <div style={{ height: list.getTotalSize(), paddingTop: rows[0]?.start }}>
        {rows.map(({ index }) => {
          const item = items[index] as Item
          return (
            <div key={index} className="row" style={{ height: ROW_HEIGHT }} {...rowAttributes(index, item)}>
              {children(item)}
            </div>
          )
        })}
      </div>
    </div>
  )
}
