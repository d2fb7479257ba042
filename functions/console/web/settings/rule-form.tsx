import { Button, NativeSelect, Textarea, TextInput } from '@mantine/core'
import { useMutation } from '@tanstack/react-query'
import { type ReactNode, useState } from 'react'
import type { Rule } from '../../../../shared/protocol/routes/rules.js'
import { api } from '../data/api.js'
import { refresh } from '../data/use-answer.js'
import { InlineError } from '../states/notices.js'
import { applies, NEW_RULE, type RuleFields, toDefinition, toFields } from './rule-fields.js'
import { ACTIONS, METRICS, SCOPES } from './rule-words.js'

export const RULES = 'rules'

const SIDES = { above: 'Above', below: 'Below' }
const WINDOWS = { '': 'Never', hour: 'Every hour', day: 'Every day (UTC)', month: 'Every month (UTC)' }

/** Edits a rule, or with none adds one. */
export function RuleForm({ rule, onDone }: { rule?: Rule; onDone: () => void }): ReactNode {
  const [fields, setFields] = useState(rule ? toFields(rule) : NEW_RULE)
  const saving = useMutation({
    async mutationFn() {
      const name = rule?.name ?? fields.name.trim()
      // Saving under a name that is taken would replace that rule.
      if (!rule && (await api.listRules()).rules.some((each) => each.name === name)) {
        throw new Error('There is a rule with this name. Edit it, or choose another name.')
      }
      await api.putRule(name, toDefinition(fields))
      await refresh(RULES)
    },
    onSuccess: onDone,
  })
  const bind = (field: keyof RuleFields) => ({
    value: fields[field],
    onChange: ({ target }: { target: { value: string } }) => setFields({ ...fields, [field]: target.value }),
  })
  const select = (field: keyof RuleFields, label: string, options: Record<string, string>): ReactNode => {
    const data = Object.entries(options).map(([value, text]) => ({ value, label: text }))
    return applies(field, fields) && <NativeSelect label={label} data={data} {...bind(field)} />
  }
  return (
    <form
      className="stack form"
      onSubmit={(event) => {
        event.preventDefault()
        saving.mutate()
      }}
    >
      {!rule && <TextInput label="Name" required data-autofocus {...bind('name')} />}
      <div className="pair">
        {select('metric', 'Metric', METRICS)}
        {applies('score', fields) && <TextInput label="Score's name" required {...bind('score')} />}
        {applies('currency', fields) && <TextInput label="Currency" placeholder="USD" {...bind('currency')} />}
        {applies('minSamples', fields) && (
          <TextInput label="Fewest samples" type="number" placeholder="1" {...bind('minSamples')} />
        )}
      </div>
      <div className="pair">
        {select('side', 'Triggers when', SIDES)}
        <TextInput label="Limit" type="number" step="any" required {...bind('limit')} />
      </div>
      <div className="pair">
        {select('per', 'Counted for', SCOPES)}
        {select('window', 'Starts again', WINDOWS)}
      </div>
      {select('action', 'Action', ACTIONS)}
      <Textarea
        label="Only runs that match"
        description="One name=value a line: userId, agentId, conversationId, app, environment, release, model, tool, tag or metadata.<key>"
        placeholder="environment=production"
        rows={3}
        {...bind('filter')}
      />
      <InlineError error={saving.error} />
      <Button type="submit" loading={saving.isPending}>
        Save
      </Button>
    </form>
  )
}
