import { Button, Modal } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import type { ReactNode } from 'react'
import { useAnswer } from '../data/use-answer.js'
import { Loaded } from '../states/loaded.js'
import { RuleCard } from './rule-card.js'
import { RULES, RuleForm } from './rule-form.js'

const POLL_MS = 5000

export function RuleList(): ReactNode {
  const list = useAnswer('listRules', [], { topic: RULES, refetchInterval: POLL_MS })
  const [isAdding, { open, close }] = useDisclosure()
  return (
    <section className="column stack" aria-label="Rules">
      <div className="line">
        <h2 className="grow">Rules</h2>
        <Button onClick={open}>Add a rule</Button>
      </div>
      <Loaded query={list} what="the rules">
        {({ rules }) =>
          rules.length > 0 ? (
            rules.map((rule) => <RuleCard key={rule.name} rule={rule} />)
          ) : (
            <p className="card muted">
              No rules yet. One sets a limit, such as on cost, at which Tracewire notifies a webhook, pauses the run and
              asks, or stops it.
            </p>
          )
        }
      </Loaded>
      <Modal opened={isAdding} onClose={close} title="Add a rule" size="lg">
        <RuleForm onDone={close} />
      </Modal>
    </section>
  )
}
