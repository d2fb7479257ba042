import type { Command } from 'commander'
import type { Rebuilt } from '../../functions/persist/derive/rebuild.js'
import { addSettingFlags } from '../settings/add-flags.js'
import { readSettings } from '../settings/read-settings.js'
import { plainJson, plainLine } from './terminal/plain-text.js'

interface Flags {
  project?: string
  session?: string
  json?: boolean
}

async function rebuildTables({ project, session: sessionId, json: _json, ...flags }: Flags): Promise<Rebuilt> {
  const settings = readSettings(flags)
  const { rebuild } = await import('../../functions/persist/derive/rebuild.js')
  const { loadPrices } = await import('../../shared/server/load-prices.js')
  const { withMigratedDatabase } = await import('./with-migrated-database.js')
  const prices = await loadPrices(settings.priceFile)
  let shownAt = performance.now()
  const onProgress = (sessions: number): void => {
    if (performance.now() - shownAt < 2000) return
    shownAt = performance.now()
    console.error(`${sessions} sessions so far`)
  }
  return withMigratedDatabase(settings, (db) => rebuild(db, prices, { project, sessionId, onProgress }))
}

async function run(flags: Flags): Promise<void> {
  const rebuilt = await rebuildTables(flags)
  const { sessions, events, skipped } = rebuilt
  if (sessions + skipped.length === 0 && (flags.session ?? flags.project) !== undefined) {
    throw new Error('no stored session matches --project and --session.')
  }
  console.log(
    flags.json ? plainJson(rebuilt) : `Rebuilt ${sessions} session${sessions === 1 ? '' : 's'} from ${events} events.`,
  )
  if (skipped.length === 0) return
  const names = skipped.slice(0, 10).map((key) => plainLine(key.sessionId))
  throw new Error(
    `${skipped.length} sessions were changing too fast to rebuild (${names.join(', ')}). Run it again later.`,
  )
}

/** `tracewire rebuild`. */
export function registerRebuild(program: Command): void {
  const command = program
    .command('rebuild')
    .description('derive the sessions, calls, errors and search tables again from the stored events')
    .option('--project <name>', 'only this project')
    .option('--session <id>', 'only this session')
    .option('--json', 'print the result as JSON')
  addSettingFlags(command, ['dataDir', 'databaseUrl', 'priceFile']).action(run)
}
