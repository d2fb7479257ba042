import type { ServerSettings, Settings } from '../shared/runtime/settings.js'
import { type BackendUse, openBackends } from './embedded/open-backends.js'
import { type Instance, openInstance } from './server/open-instance.js'
import { type RunningServer, startServer } from './server/start-server.js'

/** Something that runs on NATS and Postgres, and whose `stop` also stops those that were started for it. */
export type WithBackends<Running> = Running & { settings: ServerSettings }

async function onBackends<Running extends { stop(work?: Promise<unknown>): Promise<void> }>(
  settings: Settings,
  use: BackendUse,
  start: (settings: ServerSettings) => Promise<Running>,
): Promise<WithBackends<Running>> {
  const backends = await openBackends(settings, use)
  try {
    const running = await start(backends.settings)
    const stop = (work?: Promise<unknown>): Promise<void> => running.stop(work).finally(backends.stop)
    return { ...running, settings: backends.settings, stop }
  } catch (error) {
    await backends.stop()
    throw error
  }
}

/** The embedded servers, where the settings name no outside ones, and the functions on a port. */
export function startTracewire(
  settings: Settings,
  use: BackendUse,
  aloneInProcess = false,
): Promise<WithBackends<RunningServer>> {
  return onBackends(settings, use, (ready) => startServer(ready, aloneInProcess))
}

/** The same with no port, and with background work not begun. */
export function openTracewire(settings: Settings, use: BackendUse): Promise<WithBackends<Instance>> {
  return onBackends(settings, use, openInstance)
}
