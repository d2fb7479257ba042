import { Checkbox, TextInput } from '@mantine/core'
import { type ReactNode, useMemo } from 'react'
import { Facts } from '../content/facts.js'
import { Section } from '../content/section.js'
import { oneLine } from '../content/values.js'
import { formatCount, formatDuration } from '../format/quantities.js'
import { Scroll } from '../lists/scroll.js'
import { SelectList } from '../lists/select-list.js'
import { Split } from '../lists/split.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { isStreamed } from './run-feed.js'
import type { RunState } from './use-run.js'
import { WholeEvents } from './whole-events.js'

/** Every event as it was accepted, those of unknown types too. */
export function EventLog({ run }: { run: RunState }): ReactNode {
  const { event: eventId, type: typeFilter = '', tokens } = useParams()
  const { feed, picture } = run
  const { eventCount } = picture.session
  const items = useMemo(
    () =>
      feed.events
        .slice(0, eventCount)
        .map((event, index) => ({ event, position: index + 1 }))
        .filter(
          ({ event }) => (tokens || !isStreamed(event)) && event.type.toLowerCase().includes(typeFilter.toLowerCase()),
        ),
    [feed, eventCount, tokens, typeFilter],
  )
  const selected = Math.max(
    0,
    items.findIndex(({ event }) => event.id === eventId),
  )
  const shown = items[selected]?.event
  const { start } = picture.fold.times
  return (
    <Split share={58}>
      <div className="fill">
        <div className="toolbar">
          <TextInput
            aria-label="Filter by type"
            placeholder="Filter by type"
            defaultValue={typeFilter}
            onChange={({ target }) => setParams({ type: target.value })}
          />
          <Checkbox
            label="Streamed tokens"
            checked={Boolean(tokens)}
            onChange={({ target }) => setParams({ tokens: target.checked ? '1' : undefined })}
          />
          <span className="grow number muted">
            {formatCount(items.length)} of {formatCount(eventCount)}
          </span>
        </div>
        {items.length === 0 ? (
          <p className="section muted">No event has such a type.</p>
        ) : (
          <SelectList
            role="listbox"
            label="Events"
            items={items}
            selected={selected}
            onSelect={({ event }) => setParams({ event: event.id })}
            attributes={() => ({ className: 'row event-columns' })}
          >
            {({ event, position }) => (
              <>
                <span className="number muted">{position}</span>
                <span className="number muted">{formatDuration(Math.max(0, Date.parse(event.timestamp) - start))}</span>
                <span className="mono clip" data-level={event.level}>
                  {event.type}
                </span>
                <span className="mono clip muted wide-only">{oneLine(event.data)}</span>
              </>
            )}
          </SelectList>
        )}
      </div>
      <div className="fill">
        {shown && (
          <Scroll key={shown.id} label="Selected event">
            <Section title="Event">
              <Facts
                stacked
                facts={[
                  ['Type', shown.type],
                  ['Time', shown.timestamp],
                  ['Level', shown.level],
                  ['ID', shown.id],
                  ['Source ID', shown.sourceId !== shown.id && shown.sourceId],
                ]}
              />
            </Section>
            <WholeEvents feed={feed} events={[shown]}>
              {([whole]) => <Section title="Payload" value={whole?.data} />}
            </WholeEvents>
          </Scroll>
        )}
      </div>
    </Split>
  )
}
