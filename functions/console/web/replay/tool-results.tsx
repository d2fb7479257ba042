import { Button, Input, TextInput } from '@mantine/core'
import { IconChevronRight } from '@tabler/icons-react'
import { type ReactNode, useMemo, useState } from 'react'
import { asText, oneLine, unwrapResult } from '../content/values.js'
import { formatCount } from '../format/quantities.js'
import { Tag, toneOf } from '../states/status.js'
import type { RecordedCall } from './recorded-node.js'
import { type ResultEdit, type ResultText, resultText } from './result-edit.js'
import { ResultField } from './result-field.js'

const FIRST_ROWS = 6
const MORE_ROWS = 50

interface ToolResultsProps {
  calls: RecordedCall[]
  edits: readonly ResultEdit[]
  /** The span of the call that starts open. */
  from?: string
  onChange(edits: ResultEdit[]): void
}

/** The recorded tool calls, each with a result that can be edited. An edited call stays listed whatever is searched. */
export function ToolResults({ calls, edits, from, onChange }: ToolResultsProps): ReactNode {
  const [search, setSearch] = useState('')
  const [limit, setLimit] = useState(FIRST_ROWS)
  const [openId, setOpenId] = useState(calls.find(({ spanId }) => spanId === from)?.id)
  const found = useMemo(() => matching(calls, search), [calls, search])
  if (calls.length === 0) return null

  const edited = new Map(edits.map((edit) => [edit.id, edit]))
  const listed = new Set(found.slice(0, limit))
  const change = ({ id, name, place, result }: RecordedCall, typed?: ResultText): void => {
    const recorded = resultText(result)
    const isChanged = typed && (typed.text !== recorded.text || typed.format !== recorded.format)
    onChange([...edits.filter((edit) => edit.id !== id), ...(isChanged ? [{ ...typed, id, name, place }] : [])])
  }
  return (
    <Input.Wrapper
      label="Tool results"
      labelElement="div"
      description="Open a call to edit what it returns. The tool does not run."
      className="stack tool-results"
    >
      {calls.length > FIRST_ROWS && (
        <TextInput
          aria-label="Find a tool call"
          placeholder={`Search ${formatCount(calls.length)} calls by tool, arguments or result`}
          value={search}
          onChange={({ target }) => setSearch(target.value)}
          onKeyDown={(event) => event.key === 'Enter' && event.preventDefault()}
        />
      )}
      <ul aria-label="Recorded tool calls">
        {calls
          .filter((call) => listed.has(call) || edited.has(call.id) || call.id === openId)
          .map((call) => (
            <CallRow
              key={call.id}
              call={call}
              edit={edited.get(call.id)}
              isOpen={call.id === openId}
              onToggle={() => setOpenId(call.id === openId ? undefined : call.id)}
              onChange={(typed) => change(call, typed)}
            />
          ))}
      </ul>
      {found.length === 0 && <p className="muted">No call has this text.</p>}
      {found.length > limit && (
        <button type="button" className="more" onClick={() => setLimit(limit + MORE_ROWS)}>
          Show more ({formatCount(found.length - limit)} left)
        </button>
      )}
    </Input.Wrapper>
  )
}

function matching(calls: RecordedCall[], search: string): RecordedCall[] {
  const wanted = search.trim().toLowerCase()
  if (wanted === '') return calls
  const has = (value: unknown): boolean => asText(value).toLowerCase().includes(wanted)
  return calls.filter(({ name, args, result }) => has(name) || has(args) || has(unwrapResult(result)))
}

interface CallRowProps {
  call: RecordedCall
  edit?: ResultEdit
  isOpen: boolean
  onToggle(): void
  onChange(typed?: ResultText): void
}

function CallRow({ call, edit, isOpen, onToggle, onChange }: CallRowProps): ReactNode {
  return (
    <li>
      <button type="button" className="line fold" aria-expanded={isOpen} onClick={onToggle}>
        <IconChevronRight size={14} className="chevron" aria-hidden />
        <span className="number muted">{call.number}</span>
        <b className="clip">{call.name}</b>
        <span className="clip grow mono muted">
          {oneLine(call.args, 80)} → {oneLine(edit?.text ?? unwrapResult(call.result), 120)}
        </span>
        {call.status !== 'completed' && <Tag tone={toneOf(call.status)}>{call.status}</Tag>}
        {edit && <Tag tone="warn">edited</Tag>}
      </button>
      {isOpen && (
        <ResultField name={call.name} result={edit ?? resultText(call.result)} onChange={onChange}>
          {edit && (
            <Button size="compact-xs" variant="default" onClick={() => onChange()}>
              Undo the edit
            </Button>
          )}
        </ResultField>
      )}
    </li>
  )
}
