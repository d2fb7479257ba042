import { Button, Modal } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { Rule } from '../../../../shared/protocol/routes/rules.js'
import { api } from '../data/api.js'
import { formatTime } from '../format/times.js'
import { runHref } from '../navigation/paths.js'
import { DeleteButton } from '../shell/delete-button.js'
import { Tag } from '../states/status.js'
import { filterLines } from './rule-fields.js'
import { RULES, RuleForm } from './rule-form.js'
import { ACTIONS, describeRule } from './rule-words.js'

const TONES = { notify: 'plain', ask: 'warn', stop: 'bad' } as const

export function RuleCard({ rule }: { rule: Rule }): ReactNode {
  const { name, action, lastFiring, unpricedModels = [], otherCurrencies = [] } = rule
  const [isEditing, { open, close }] = useDisclosure()
  const filter = filterLines(rule.filter)
  const uncounted = [
    ...unpricedModels.map((model) => `${model}, which has no price`),
    ...otherCurrencies.map((currency) => `amounts in ${currency}`),
  ]
  return (
    <article className="card stack" aria-label={`Rule ${name}`}>
      <div className="line wrap">
        <b className="clip">{name}</b>
        <Tag tone={TONES[action]}>{ACTIONS[action]}</Tag>
        <span className="grow" />
        <Button variant="default" onClick={open}>
          Edit
        </Button>
        <DeleteButton what="the rule" topic={RULES} onDelete={() => api.deleteRule(name)}>
          The rule {name} stops applying, and its counts are deleted.
        </DeleteButton>
      </div>
      <p>{describeRule(rule)}</p>
      {filter.length > 0 && <p className="muted">Only runs with {filter.join(', ')}</p>}
      {uncounted.length > 0 && (
        <p className="callout" data-tone="warn">
          Not counted: {uncounted.join('; ')}.
        </p>
      )}
      {lastFiring && (
        <p className="muted">
          Last triggered {formatTime(lastFiring.firedAt)} by{' '}
          <Link href={runHref(lastFiring.sessionId)}>{lastFiring.sessionId}</Link>: {lastFiring.message}
        </p>
      )}
      <Modal opened={isEditing} onClose={close} title={`Edit ${name}`} size="lg">
        <RuleForm rule={rule} onDone={close} />
      </Modal>
    </article>
  )
}
