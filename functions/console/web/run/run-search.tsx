import { TextInput } from '@mantine/core'
import { IconSearch } from '@tabler/icons-react'
import { type ReactNode, useDeferredValue, useMemo, useRef } from 'react'
import { plural } from '../format/quantities.js'
import { SelectList } from '../lists/select-list.js'
import { useKeys } from '../navigation/use-keys.js'
import { useParamText } from '../navigation/use-param-text.js'
import { setParams } from '../navigation/use-params.js'
import { findSteps } from './find-steps.js'
import { StepName } from './step-name.js'
import type { RunState } from './use-run.js'

/** The field that searches a run. What it finds is on the Trace tab, so typing goes there. */
export function RunSearch(): ReactNode {
  const { value, onChange } = useParamText('find')
  const field = useRef<HTMLInputElement>(null)
  useKeys({ f: () => field.current?.select() })
  return (
    <TextInput
      ref={field}
      className="run-search"
      type="search"
      size="xs"
      aria-label="Find in this run"
      placeholder="Find in run"
      leftSection={<IconSearch size={13} />}
      value={value}
      onChange={({ currentTarget }) => {
        onChange(currentTarget.value)
        setParams({ tab: undefined })
      }}
    />
  )
}

/** The steps that hold a text. It stands in for the timeline during a search. */
export function Matches({ run, text }: { run: RunState; text: string }): ReactNode {
  const rows = useDeferredValue(run.picture.rows)
  const matches = useMemo(() => findSteps(rows, text), [rows, text])
  return (
    <section className="fill" aria-label="Search results">
      <div className="pane-head">
        <h2 className="eyebrow" aria-live="polite">
          Found in {plural(matches.length, 'step')}
        </h2>
      </div>
      {matches.length === 0 ? (
        <p className="section muted">No name, message, argument, result or error has this text.</p>
      ) : (
        <SelectList
          role="listbox"
          label="Matches"
          items={matches}
          selected={matches.findIndex(({ row }) => row.span.id === run.selected.span.id)}
          onSelect={({ row }) => run.select(row.span.id)}
          attributes={() => ({ className: 'row match' })}
        >
          {({ row, excerpt: [before, found, after] }) => (
            <>
              <div className="line step">
                <StepName row={row} />
              </div>
              <span className="clip muted">
                {before}
                <mark>{found}</mark>
                {after}
              </span>
            </>
          )}
        </SelectList>
      )}
    </section>
  )
}
