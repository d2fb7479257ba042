import { join } from 'node:path'
import { pino } from 'pino'
import type { Settings } from '../../shared/runtime/settings.js'
import { type Addresses, accessOf, chooseAddresses } from './data-folder.js'
import { keepRunning } from './keep-running.js'
import { startNatsServer } from './nats-server.js'
import { startPostgresServer } from './postgres-server.js'
import { endLeftover } from './server-process.js'
import type { TetheredProcess } from './tethered-process.js'

export type ServerName = 'nats' | 'postgres'

/** Starts servers on a data folder that the caller has locked: all of them, or none. */
export async function startEmbedded(
  folder: string,
  names: ServerName[],
  settings: Settings,
): Promise<{ addresses: Addresses; stop(): Promise<void> }> {
  // Before the ports are chosen, because leftovers hold the ones that should be kept.
  await Promise.all(['nats', 'postgres'].map((name) => endLeftover(join(folder, name))))
  const addresses = await chooseAddresses(folder)
  const starters: Record<ServerName, (folder: string) => Promise<TetheredProcess>> = {
    nats: (folder) => startNatsServer({ folder, ...accessOf(addresses.natsUrl), binary: settings.natsServerBin }),
    postgres: (folder) => startPostgresServer({ folder, ...accessOf(addresses.databaseUrl) }),
  }
  const log = pino({ level: settings.logLevel }, process.stderr)
  const results = await Promise.allSettled(
    names.map((name) =>
      keepRunning(
        () => starters[name](join(folder, name)),
        (message) => log.error(`embedded ${name} ${message}`),
      ),
    ),
  )
  const stop = async (): Promise<void> => {
    await Promise.all(results.map((result) => result.status === 'fulfilled' && result.value()))
  }
  const failure = results.find((result) => result.status === 'rejected')
  if (!failure) return { addresses, stop }
  await stop()
  throw failure.reason
}
