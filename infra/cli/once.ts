import { Argument, type Command } from 'commander'
import { addSettingFlags } from '../settings/add-flags.js'
import { readSettings, SETTING_KEYS } from '../settings/read-settings.js'
import { stopSignal } from './stop-signal.js'

const JOBS = ['persist', 'retention', 'rules']
const ABOUT_SERVING = new Set(['only', 'port', 'host'])

async function once(jobs: string[], flags: object): Promise<void> {
  const settings = readSettings({ ...flags, only: jobs.length > 0 ? jobs : JOBS })
  const stopped = stopSignal()
  const { openTracewire } = await import('../start-tracewire.js')
  const instance = await openTracewire(settings, 'borrow')
  const work = instance.runOnce()
  try {
    await Promise.race([work, stopped])
  } finally {
    await instance.stop(work)
  }
}

/** `tracewire once`. */
export function registerOnce(program: Command): void {
  const command = program
    .command('once')
    .description('store what is waiting in the stream, apply retention, send webhooks, and exit')
    .addArgument(new Argument('[functions...]', 'only these').choices(JOBS))
  const keys = SETTING_KEYS.filter((key) => !ABOUT_SERVING.has(key))
  addSettingFlags(command, keys).action(once)
}
