import { type Command, InvalidArgumentError } from 'commander'
import { addSettingFlags } from '../settings/add-flags.js'
import { readSettings } from '../settings/read-settings.js'
import { stopSignal } from './stop-signal.js'

const DEFAULT_PACE_MS = 30
const MAX_PACE_MS = 2000

interface DemoFlags {
  exit?: boolean
  live?: boolean
  pace: number
  port?: unknown
}

function parsePace(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= MAX_PACE_MS) return Number(text)
  throw new InvalidArgumentError(`It must be a whole number of milliseconds, from 0 to ${MAX_PACE_MS}.`)
}

async function demo(flags: DemoFlags): Promise<void> {
  const settings = readSettings(process.env.TRACEWIRE_LOG_LEVEL ? flags : { logLevel: 'warn', ...flags })
  const stopping = new AbortController()
  void stopSignal().then(() => stopping.abort())
  const { runDemo } = await import('../demo/run-demo.js')
  await runDemo({
    settings,
    anyPort: flags.port === undefined && !process.env.PORT,
    exit: flags.exit === true,
    live: flags.live === true,
    paceMs: flags.pace,
    signal: stopping.signal,
  })
}

/** `tracewire demo`. */
export function registerDemo(program: Command): void {
  const command = program
    .command('demo')
    .description('start the server, record three runs of a real Eko workflow, and run an experiment')
    .option('--exit', 'decide the confirmations through the API, and end after the runs')
    .option('--live', 'use the model named by OPENAI_BASE_URL, OPENAI_API_KEY and OPENAI_MODEL, not a scripted one')
    .option('--pace <ms>', 'pause between two chunks from the scripted model', parsePace, DEFAULT_PACE_MS)
  addSettingFlags(command).action(demo)
}
