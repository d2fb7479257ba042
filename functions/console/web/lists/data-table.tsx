import { type ReactNode, useState } from 'react'
import { formatCount } from '../format/quantities.js'
import { Scroll } from './scroll.js'

const PAGE = 100

/** A column of a table. Figures are aligned to the right. */
export interface Column<Row> {
  title: string
  cell: (row: Row) => ReactNode
  figure?: boolean
}

/** A plain table that shows its rows a page at a time, and scrolls sideways when it must. */
export function DataTable<Row>({
  label,
  rows,
  columns,
}: {
  label: string
  rows: Row[]
  columns: Column<Row>[]
}): ReactNode {
  const [count, setCount] = useState(PAGE)
  const align = ({ figure }: Column<Row>): string | undefined => (figure ? 'number' : undefined)
  return (
    <Scroll label={label}>
      <table className="table">
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.title} className={align(column)}>
                {column.title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {[...rows.slice(0, count).entries()].map(([index, row]) => (
            <tr key={index}>
              {columns.map((column) => (
                <td key={column.title} className={align(column)}>
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {rows.length > count && (
        <button type="button" className="more section" onClick={() => setCount(count + PAGE * 5)}>
          … {formatCount(rows.length - count)} more
        </button>
      )}
    </Scroll>
  )
}
