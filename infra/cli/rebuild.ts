import type { Command } from 'commander'
import type { Rebuilt } from '../../functions/persist/derive/rebuild.js'
import { reasonOf } from '../../shared/runtime/errors.js'
import { addSettingFlags } from '../settings/add-flags.js'
import { readSettings } from '../settings/read-settings.js'
import { plainText } from './terminal/plain-text.js'

interface Flags {
  project?: string
  session?: string
  json?: boolean
}

async function rebuildTables({ project, session: sessionId, json: _json, ...flags }: Flags): Promise<Rebuilt> {
  const settings = readSettings(flags)
  const { rebuild } = await import('../../functions/persist/derive/rebuild.js')
  const { loadPrices } = await import('../../shared/pricing/load-prices.js')
  const { connectDatabase } = await import('../../shared/store/connect.js')
  const { withDatabase } = await import('../embedded/open-backends.js')
  const { migrateDatabase } = await import('../server/migrate.js')
  const prices = await loadPrices(settings.priceFile)
  let shownAt = performance.now()
  const onProgress = (sessions: number): void => {
    if (performance.now() - shownAt < 2000) return
    shownAt = performance.now()
    console.error(`${sessions} sessions so far`)
  }
  return withDatabase(settings, async (url) => {
    await migrateDatabase(url)
    const db = connectDatabase(url, 2)
    try {
      return await rebuild(db, prices, { project, sessionId, onProgress })
    } catch (error) {
      throw new Error(
        `the rebuild stopped: ${reasonOf(error)}. Each session is either rebuilt or as it was; run it again.`,
      )
    } finally {
      await db.$client.end({ timeout: 0 })
    }
  })
}

async function run(flags: Flags): Promise<void> {
  const rebuilt = await rebuildTables(flags)
  const { sessions, events, skipped } = rebuilt
  if (sessions + skipped.length === 0 && (flags.session ?? flags.project) !== undefined) {
    throw new Error('no stored session matches --project and --session.')
  }
  console.log(
    flags.json
      ? JSON.stringify(rebuilt)
      : `Rebuilt ${sessions} session${sessions === 1 ? '' : 's'} from ${events} events.`,
  )
  if (skipped.length === 0) return
  const names = skipped.slice(0, 10).map((key) => plainText(key.sessionId))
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
