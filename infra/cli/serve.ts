import { resolve } from 'node:path'
import type { Command } from 'commander'
import { addSettingFlags } from '../settings/add-flags.js'
import { readSettings } from '../settings/read-settings.js'
import { stopSignal } from './stop-signal.js'

async function serve(flags: object): Promise<void> {
  const settings = readSettings(flags)
  const stopped = stopSignal()
  const { startTracewire } = await import('../start-tracewire.js')
  const server = await startTracewire(settings, 'own', true)
  console.log(`Tracewire is listening on ${server.url}${settings.basePath}`)
  if (!settings.natsUrl || !settings.databaseUrl) console.log(`Its data is in ${resolve(settings.dataDir)}`)
  await stopped
  await server.stop()
}

/** `tracewire serve`. */
export function registerServe(program: Command): void {
  const command = program
    .command('serve')
    .description('run the server, with embedded NATS and Postgres unless it is given outside ones')
  addSettingFlags(command).action(serve)
}
