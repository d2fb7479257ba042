import type { ReactNode } from 'react'
import { usePathname } from 'wouter/use-browser-location'
import { statusOf } from '../data/api.js'
import { useCaller } from '../data/use-caller.js'
import { type Place, placeOf } from '../navigation/paths.js'
import { RunPage } from '../run/run-page.js'
import { CrashBoundary } from '../states/crash-boundary.js'
import { Loaded } from '../states/loaded.js'
import { NotFound } from '../states/not-found.js'
import { Loading } from '../states/notices.js'
import { onDemand } from '../states/on-demand.js'
import { SignIn } from './sign-in.js'
import { StuckBanner } from './stuck-banner.js'
import { TopBar } from './top-bar.js'

const loading = (): ReactNode => <Loading label="Loading the view" />
const RunsPage = onDemand(() => import('../runs/runs-page.js'), 'RunsPage', loading)
const InboxPage = onDemand(() => import('../inbox/inbox-page.js'), 'InboxPage', loading)
const UsagePage = onDemand(() => import('../usage/usage-page.js'), 'UsagePage', loading)
const EvaluatePage = onDemand(() => import('../evaluate/evaluate-page.js'), 'EvaluatePage', loading)
const ChatPage = onDemand(() => import('../chat/chat-page.js'), 'ChatPage', loading)
const ComparePage = onDemand(() => import('../replay/compare-page.js'), 'ComparePage', loading)
const SettingsPage = onDemand(() => import('../settings/settings-page.js'), 'SettingsPage', loading)

/** The console: the sign-in page when a key is needed, else the view that the address names. */
export function App(): ReactNode {
  const caller = useCaller()
  const pathname = usePathname()
  const place = placeOf(pathname)
  if (caller.error && statusOf(caller.error) === 401) return <SignIn reason={caller.error} />
  return (
    <div className="fill">
      <TopBar view={place.view} />
      <StuckBanner />
      <main className="fill">
        <CrashBoundary key={pathname}>
          <Loaded query={caller} what="the console">
            {() => viewOf(place)}
          </Loaded>
        </CrashBoundary>
      </main>
    </div>
  )
}

function viewOf(place: Place): ReactNode {
  switch (place.view) {
    case 'run':
      return <RunPage id={place.id} />
    case 'runs':
      return <RunsPage />
    case 'usage':
      return <UsagePage />
    case 'inbox':
      return <InboxPage />
    case 'evaluate':
      return <EvaluatePage />
    case 'chat':
      return <ChatPage />
    case 'compare':
      return <ComparePage />
    case 'settings':
      return <SettingsPage />
    default:
      return <NotFound title="Page not found">The console has no page at this address.</NotFound>
  }
}
