import { useComputedColorScheme, useMantineColorScheme } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import { IconKeyboard, IconLogout, IconMoon, IconSun } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { navigate } from 'wouter/use-browser-location'
import { api } from '../data/api.js'
import { useCaller, useCan } from '../data/use-caller.js'
import icon from '../icon.svg'
import { usePendingConfirmations } from '../inbox/use-confirmations.js'
import { BASE_PATH } from '../navigation/base-path.js'
import { href, type Place } from '../navigation/paths.js'
import { useKeys } from '../navigation/use-keys.js'
import { CrashBoundary } from '../states/crash-boundary.js'
import { onDemand } from '../states/on-demand.js'
import { Tag } from '../states/status.js'
import { IconButton } from './icon-button.js'

const KeyHelp = onDemand(() => import('./key-help.js'), 'KeyHelp')

/** The views, the theme and the account. */
export function TopBar({ view }: { view: Place['view'] }): ReactNode {
  const caller = useCaller().data
  const [canRead, canControl] = [useCan('read'), useCan('control')]
  const pending = usePendingConfirmations(canRead).data
  const [helpIsOpen, help] = useDisclosure()
  const { setColorScheme } = useMantineColorScheme({ keepTransitions: true })
  const isDark = useComputedColorScheme('light', { getInitialValueInEffect: false }) === 'dark'
  const switchTheme = (): void => setColorScheme(isDark ? 'light' : 'dark')

  const links = [
    { label: 'Runs', path: '/', current: view === 'runs' || view === 'run' || view === 'compare' },
    { label: 'Usage', path: '/usage', current: view === 'usage' },
    ...(canRead ? [{ label: 'Inbox', path: '/inbox', current: view === 'inbox' }] : []),
    ...(canControl ? [{ label: 'Chat', path: '/chat', current: view === 'chat' }] : []),
    ...(canRead ? [{ label: 'Evaluate', path: '/evaluate', current: view === 'evaluate' }] : []),
    ...(canControl ? [{ label: 'Settings', path: '/settings', current: view === 'settings' }] : []),
  ]
  const jumps = links.map(({ path }, index) => [index + 1, () => navigate(href(path))])
  useKeys({ ...Object.fromEntries(jumps), t: switchTheme, '?': help.open })

  return (
    <header className="top-bar">
      <Link href={href('/')} className="brand line" aria-label="Tracewire">
        <img src={icon} width={20} height={20} alt="" />
        <span className="wide-only">Tracewire</span>
      </Link>
      <nav aria-label="Views">
        {links.map(({ label, path, current }) => (
          <Link key={path} href={href(path)} className="line" aria-current={current ? 'page' : undefined}>
            {label}
            {path === '/inbox' && pending && pending.confirmations.length > 0 && (
              <Tag tone="warn">{`${pending.confirmations.length}${pending.nextCursor ? '+' : ''}`}</Tag>
            )}
          </Link>
        ))}
      </nav>
      {caller?.keyId && <span className="muted clip wide-only project">{caller.project}</span>}
      <IconButton icon={IconKeyboard} label="Keyboard shortcuts" className="wide-only" onClick={help.open} />
      <IconButton
        icon={isDark ? IconSun : IconMoon}
        label={isDark ? 'Light theme' : 'Dark theme'}
        onClick={switchTheme}
      />
      {caller?.keyId && !caller.viewer && <IconButton icon={IconLogout} label="Sign out" onClick={leave} />}
      {helpIsOpen && (
        <CrashBoundary>
          <KeyHelp onClose={help.close} />
        </CrashBoundary>
      )}
    </header>
  )
}

/** Loads the page anew, so that nothing of the project stays in memory. */
function leave(): void {
  api.signOut().then(
    () => location.assign(`${BASE_PATH}/`),
    (error: Error) => alert(`You are still signed in. ${error.message}`),
  )
}
