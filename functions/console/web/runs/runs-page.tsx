import { ActionIcon, Checkbox } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import { IconFilter, IconSearchOff } from '@tabler/icons-react'
import { type ReactNode, useState } from 'react'
import { SESSION_SORTS } from '../../../../shared/protocol/routes/find.js'
import { useCan } from '../data/use-caller.js'
import { AddToDataset } from '../evaluate/add-to-dataset.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { PageTitle } from '../shell/page-title.js'
import { Loaded } from '../states/loaded.js'
import { Notice } from '../states/notices.js'
import { Reconnecting } from '../states/reconnecting.js'
import { ExportMenu } from './export-menu.js'
import { ClearFilters, FilterControls, SearchField, SortControl } from './filter-controls.js'
import { filtersOf, toParams } from './filters.js'
import { FirstTrace } from './first-trace.js'
import { listRows } from './group-runs.js'
import { RunsTable } from './runs-table.js'
import { useRuns } from './use-runs.js'

/** The live list of runs. */
export function RunsPage(): ReactNode {
  const params = useParams()
  const filters = filtersOf(params)
  const [atTop, setAtTop] = useState(true)
  const [showsFilters, { toggle }] = useDisclosure()
  const sort = SESSION_SORTS.find((each) => each === params.sort)
  const runs = useRuns(filters, sort, atTop)
  const isGrouped = params.group === 'conversation'
  const isFiltered = Object.keys(filters).length > 0
  const canRead = useCan('read')
  return (
    <>
      <PageTitle>Runs</PageTitle>
      <div className="toolbar">
        <SearchField />
        <ActionIcon
          className="narrow-only"
          size={30}
          variant={isFiltered ? 'light' : 'default'}
          aria-label="Filters"
          aria-expanded={showsFilters}
          onClick={toggle}
        >
          <IconFilter size={14} />
        </ActionIcon>
        <div className={showsFilters ? 'filters' : 'filters wide-only'}>
          <FilterControls />
          <span className="grow" />
          <SortControl sort={sort} />
          <Checkbox
            label="Group by conversation"
            checked={isGrouped}
            onChange={() => setParams({ group: isGrouped ? undefined : 'conversation' })}
          />
          <AddToDataset runs={runs.data ?? []} />
          <ExportMenu path="/api/export" params={toParams(filters)} />
        </div>
      </div>
      <Reconnecting shown={runs.isReconnecting} />
      <Loaded query={runs} what="the runs">
        {(sessions) => {
          if (sessions.length > 0) {
            return (
              <RunsTable
                key={JSON.stringify([filters, sort])}
                rows={listRows(sessions, isGrouped)}
                onEnd={runs.loadMore}
                onAtTop={setAtTop}
              />
            )
          }
          if (!isFiltered) return canRead ? <FirstTrace /> : <Notice icon={IconSearchOff} title="No runs yet" />
          return (
            <Notice icon={IconSearchOff} title="No run matches" action={<ClearFilters />}>
              A run that matches will appear here as it arrives.
            </Notice>
          )
        }}
      </Loaded>
    </>
  )
}
