import { Autocomplete, Button, NumberInput, Pill, Popover, Stack, TextInput } from '@mantine/core'
import { type ReactNode, useState } from 'react'
import { splitScoreFilter } from '../../../../shared/protocol/score-filter.js'
import type { Answer } from '../data/api.js'
import { useParamText } from '../navigation/use-param-text.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { METADATA, SCORE } from './filters.js'

/** The filters that have no field in the toolbar, and so show there as pills. */
const LABELS = {
  environment: 'Environment',
  release: 'Release',
  tag: 'Tag',
  minCost: 'Cost at least',
  minDurationMs: 'Duration (ms) at least',
  conversationId: 'Conversation',
}
type Name = keyof typeof LABELS

function NameField({ name, known = [] }: { name: Name; known?: string[] }): ReactNode {
  const comboboxProps = { withinPortal: false }
  return (
    <Autocomplete label={LABELS[name]} data={known} limit={50} comboboxProps={comboboxProps} {...useParamText(name)} />
  )
}

function MinimumField({ name }: { name: Name }): ReactNode {
  const { value, onChange } = useParamText(name)
  return (
    <NumberInput
      label={LABELS[name]}
      allowNegative={false}
      hideControls
      value={value}
      onChange={(typed) => onChange(typed === '.' ? '' : String(typed))}
    />
  )
}

function splitPair(text: string): [string, string] | undefined {
  const [, key, value] = /^([^=]+)=(.+)$/.exec(text) ?? []
  return key === undefined || value === undefined ? undefined : [key.trim(), value.trim()]
}

interface PairFieldProps {
  label: string
  prefix: string
  /** How it is written. */
  form: string
  split: (text: string) => [string, string] | undefined
}

function PairField({ label, prefix, form, split }: PairFieldProps): ReactNode {
  const [text, setText] = useState('')
  const [isRefused, setRefused] = useState(false)
  const add = (): void => {
    const [key, value] = split(text) ?? []
    setRefused(key === undefined)
    if (key === undefined) return
    setParams({ [prefix + key]: value })
    setText('')
  }
  return (
    <TextInput
      label={label}
      placeholder={`${form}, then Enter`}
      error={isRefused && `Write it as ${form}.`}
      value={text}
      onChange={({ target }) => setText(target.value)}
      onKeyDown={({ key, nativeEvent }) => key === 'Enter' && !nativeEvent.isComposing && add()}
    />
  )
}

/** The less common filters, behind a button. */
export function MoreFilters({ known }: { known?: Answer<'getFilterValues'> }): ReactNode {
  return (
    <Popover position="bottom-start" width={260} shadow="md" trapFocus returnFocus>
      <Popover.Target>
        <Button variant="default" px={10} aria-label="More filters">
          More
        </Button>
      </Popover.Target>
      <Popover.Dropdown>
        <Stack gap="xs">
          <PairField label="Metadata" prefix={METADATA} form="key=value" split={splitPair} />
          <PairField label="Score" prefix={SCORE} form="name<0.5 or name=label" split={splitScoreFilter} />
          <NameField name="environment" known={known?.environments} />
          <NameField name="release" known={known?.releases} />
          <NameField name="tag" known={known?.tags} />
          <MinimumField name="minCost" />
          <MinimumField name="minDurationMs" />
        </Stack>
      </Popover.Dropdown>
    </Popover>
  )
}

/** Those of them that are in force, each with a button that removes it. */
export function FilterPills(): ReactNode {
  return Object.entries(useParams()).map(([name, value]) => {
    const known = Object.hasOwn(LABELS, name) ? LABELS[name as Name] : undefined
    const score = name.startsWith(SCORE) ? `Score ${name.slice(SCORE.length)}` : undefined
    const label = name.startsWith(METADATA) ? `${name.slice(METADATA.length)} =` : (score ?? known)
    if (!label || !value) return null
    const remove = { 'aria-label': `Remove ${label} ${value}`, 'aria-hidden': false, tabIndex: 0 }
    return (
      <Pill key={name} maw={260} withRemoveButton removeButtonProps={remove} onRemove={() => setParams({ [name]: '' })}>
        {label} {value}
      </Pill>
    )
  })
}
