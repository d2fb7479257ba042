import { Autocomplete, Button, NativeSelect, TextInput } from '@mantine/core'
import { IconSearch } from '@tabler/icons-react'
import { type ReactNode, useRef } from 'react'
import { SESSION_STATUSES } from '../../../../shared/model/events/event.js'
import { MAX_SEARCH_LENGTH, type SessionSort } from '../../../../shared/protocol/routes/find.js'
import { useAnswer } from '../data/use-answer.js'
import { useCan } from '../data/use-caller.js'
import { labelOf } from '../format/names.js'
import { useKeys } from '../navigation/use-keys.js'
import { useParamText } from '../navigation/use-param-text.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { filtersOf, RANGES } from './filters.js'
import { FilterPills, MoreFilters } from './more-filters.js'

/** The search field, which `/` focuses. */
export function SearchField(): ReactNode {
  const { value, onChange } = useParamText('q')
  const input = useRef<HTMLInputElement>(null)
  useKeys({ '/': () => input.current?.select() })
  return (
    <TextInput
      ref={input}
      type="search"
      className="search"
      aria-label="Search"
      placeholder="Search inputs, outputs, arguments, errors"
      leftSection={<IconSearch size={14} />}
      maxLength={MAX_SEARCH_LENGTH}
      value={value}
      onChange={({ target }) => onChange(target.value)}
      onKeyDown={({ key, nativeEvent }) => key === 'Enter' && !nativeEvent.isComposing && input.current?.blur()}
    />
  )
}

function NameFilter({ name, label, known = [] }: { name: string; label: string; known?: string[] }): ReactNode {
  const clear = { 'aria-label': `Clear the ${label.toLowerCase()}` }
  return (
    <Autocomplete
      className="filter"
      aria-label={label}
      placeholder={label}
      data={[...new Set(known)]}
      limit={50}
      clearable
      clearButtonProps={clear}
      comboboxProps={{ width: 260, position: 'bottom-start' }}
      {...useParamText(name)}
    />
  )
}

function TimeBound({ name, label }: { name: string; label: string }): ReactNode {
  const time = new Date(useParams()[name] ?? '')
  const local = Number.isNaN(time.getTime()) ? undefined : new Date(time.getTime() - time.getTimezoneOffset() * 60_000)
  return (
    <TextInput
      type="datetime-local"
      aria-label={label}
      defaultValue={local?.toISOString().slice(0, 16)}
      onChange={({ target }) => setParams({ [name]: new Date(target.value).toJSON() ?? undefined })}
    />
  )
}

/** The filters that the runs and the usage share. Without a `defaultRange` the default is all time. */
export function FilterControls({ defaultRange }: { defaultRange?: string }): ReactNode {
  const params = useParams()
  const known = useAnswer('getFilterValues', [], { enabled: useCan('read'), refetchInterval: 30_000 }).data
  const range = params.range ?? (params.from || params.to ? 'custom' : (defaultRange ?? ''))
  const statuses = [...new Set([...SESSION_STATUSES, 'stale', params.status ?? 'stale'])]
  return (
    <>
      <NativeSelect
        className="filter"
        aria-label="Status"
        data={[{ value: '', label: 'Any status' }, ...statuses.map((value) => ({ value, label: labelOf(value) }))]}
        value={params.status ?? ''}
        onChange={({ target }) => setParams({ status: target.value })}
      />
      <NameFilter name="agentId" label="Agent" known={known?.agents.map(({ id }) => id)} />
      <NameFilter name="userId" label="User" known={known?.users} />
      <NameFilter name="model" label="Model" known={known?.models} />
      <NameFilter name="tool" label="Tool" known={known?.tools} />
      <NativeSelect
        className="filter"
        aria-label="Time"
        data={[
          { value: defaultRange ? 'all' : '', label: 'Any time' },
          ...RANGES.map(({ value, label }) => ({ value, label })),
          { value: 'custom', label: 'From, to…' },
        ]}
        value={range}
        onChange={({ target }) => setParams({ range: target.value, from: undefined, to: undefined })}
      />
      {range === 'custom' && <TimeBound name="from" label="From" />}
      {range === 'custom' && <TimeBound name="to" label="To" />}
      <MoreFilters known={known} />
      <FilterPills />
      {Object.keys(filtersOf(params)).length > 0 && <ClearFilters />}
    </>
  )
}

const SORTS = [
  { value: '', label: 'Newest' },
  { value: 'cost', label: 'Highest cost' },
  { value: 'duration', label: 'Longest' },
  { value: 'tokens', label: 'Most tokens' },
]

/** Chooses the order of the runs. */
export function SortControl({ sort }: { sort?: SessionSort }): ReactNode {
  return (
    <NativeSelect
      aria-label="Sort"
      data={SORTS}
      value={sort ?? ''}
      onChange={({ target }) => setParams({ sort: target.value })}
    />
  )
}

/** Removes every filter. */
export function ClearFilters(): ReactNode {
  const names = Object.keys(filtersOf(useParams()))
  return (
    <Button variant="subtle" px={8} onClick={() => setParams(Object.fromEntries(names.map((name) => [name, ''])))}>
      Clear filters
    </Button>
  )
}
