import { Pagination } from '@mantine/core'
import type { ReactNode } from 'react'
import { setParams, useParams } from '../navigation/use-params.js'

const PAGE_SIZE = 50

/** The part of a list that a parameter of the address asks for. */
export function usePage(param = 'page'): { limit: number; offset: number } {
  const page = Math.max(1, Math.floor(Number(useParams()[param])) || 1)
  return { limit: PAGE_SIZE, offset: (page - 1) * PAGE_SIZE }
}

/** Buttons for the pages of a list, if it has several. */
export function Pages({ total, param = 'page' }: { total: number; param?: string }): ReactNode {
  const { offset } = usePage(param)
  if (total <= PAGE_SIZE && offset === 0) return null
  return (
    <Pagination
      size="sm"
      withControls={false}
      total={Math.ceil(total / PAGE_SIZE)}
      value={offset / PAGE_SIZE + 1}
      onChange={(page) => setParams({ [param]: String(page) }, { push: true })}
    />
  )
}
