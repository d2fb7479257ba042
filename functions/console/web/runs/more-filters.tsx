import { Autocomplete, Button, NumberInput, Pill, Popover, Stack, TextInput } from '@mantine/core'
import { type ReactNode, useState } from 'react'
import type { Answer } from '../data/api.js'
import { useParamText } from '../navigation/use-param-text.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { METADATA } from './filters.js'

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

function MetadataField(): ReactNode {
  const [text, setText] = useState('')
  const [isRefused, setRefused] = useState(false)
  const add = (): void => {
    const [, key, value] = /^([^=]+)=(.+)$/.exec(text) ?? []
    setRefused(key === undefined)
    if (key === undefined) return
    setParams({ [METADATA + key.trim()]: value?.trim() })
    setText('')
  }
  return (
    <TextInput
      label="Metadata"
      placeholder="key=value, then Enter"
      error={isRefused && 'Write it as key=value.'}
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
          <MetadataField />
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
    const label = name.startsWith(METADATA) ? `${name.slice(METADATA.length)} =` : known
    if (!label || !value) return null
    const remove = { 'aria-label': `Remove ${label} ${value}`, 'aria-hidden': false, tabIndex: 0 }
    return (
      <Pill key={name} maw={260} withRemoveButton removeButtonProps={remove} onRemove={() => setParams({ [name]: '' })}>
        {label} {value}
      </Pill>
    )
  })
}
