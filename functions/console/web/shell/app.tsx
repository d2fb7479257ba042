import { lazy, type ReactNode, Suspense } from 'react'
import { usePathname } from 'wouter/use-browser-location'
import { statusOf } from '../data/api.js'
import { useCaller } from '../data/use-caller.js'
import { InboxPage } from '../inbox/inbox-page.js'
import { type Place, placeOf } from '../navigation/paths.js'
import { RunPage } from '../run/run-page.js'
import { RunsPage } from '../runs/runs-page.js'
import { CrashBoundary } from '../states/crash-boundary.js'
import { Loaded } from '../states/loaded.js'
import { NotFound } from '../states/not-found.js'
import { Loading } from '../states/notices.js'
import { SignIn } from './sign-in.js'
import { StuckBanner } from './stuck-banner.js'
import { TopBar } from './top-bar.js'

const UsagePage = lazy(async () => ({ default: (await import('../usage/usage-page.js')).UsagePage }))
const EvaluatePage = lazy(async () => ({ default: (await import('../evaluate/evaluate-page.js')).EvaluatePage }))
const ChatPage = lazy(async () => ({ default: (await import('../chat/chat-page.js')).ChatPage }))
const ComparePage = lazy(async () => ({ default: (await import('../replay/compare-page.js')).ComparePage }))
const SettingsPage = lazy(async () => ({ default: (await import('../settings/settings-page.js')).SettingsPage }))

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
          <Suspense fallback={<Loading label="Loading the view" />}>
            <Loaded query={caller} what="the console">
              {() => viewOf(place)}
            </Loaded>
          </Suspense>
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
