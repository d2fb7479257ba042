import { IconLock } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { useCan } from '../data/use-caller.js'
import { Scroll } from '../lists/scroll.js'
import { PageTitle } from '../shell/page-title.js'
import { Notice } from '../states/notices.js'
import { RuleList } from './rule-list.js'
import { WebhookList } from './webhook-list.js'

/** The project's rules and webhooks. */
export function SettingsPage(): ReactNode {
  const canControl = useCan('control')
  return (
    <>
      <PageTitle>Settings</PageTitle>
      {canControl ? (
        <Scroll label="Settings">
          <RuleList />
          <WebhookList />
        </Scroll>
      ) : (
        <Notice icon={IconLock} title="Settings need another key">
          Sign in with a key that has the <code>control</code> scope.
        </Notice>
      )}
    </>
  )
}
