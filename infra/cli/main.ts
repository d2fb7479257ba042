#!/usr/bin/env node
import { Command, CommanderError } from 'commander'
import { ApiError } from '../../shared/client/api-error.js'
import { packageVersion } from '../package-version.js'
import { registerDataset } from './dataset.js'
import { registerDecisions } from './decide.js'
import { registerDemo } from './demo.js'
import { registerDiff } from './diff.js'
import { registerExperiment } from './experiment.js'
import { registerExport } from './export.js'
import { registerImport } from './import.js'
import { registerKeys } from './keys.js'
import { registerLs } from './ls.js'
import { registerMcp } from './mcp.js'
import { registerOnce } from './once.js'
import { registerRebuild } from './rebuild.js'
import { registerReplay } from './replay.js'
import { registerRules } from './rules.js'
import { registerScores } from './score.js'
import { registerScorers } from './scorers.js'
import { registerServe } from './serve.js'
import { registerShow } from './show.js'
import { registerStop } from './stop.js'
import { registerTail } from './tail.js'
import { plainText } from './terminal/plain-text.js'
import { registerWebhooks } from './webhooks.js'

const EXIT_FAILURE = 1
const EXIT_USAGE = 2

/** What to do on the command line about an HTTP status. 0 is no answer at all. */
const ADVICE = new Map([
  [0, 'Start it with `tracewire serve`, or give its address with --url or TRACEWIRE_URL.'],
  [401, 'Here, give the key with --api-key or TRACEWIRE_API_KEY.'],
])

/** The one place where an error becomes a line and an exit code. */
function report(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_USAGE
  const text = error instanceof Error ? (process.env.TRACEWIRE_DEBUG && error.stack) || error.message : String(error)
  const advice = error instanceof ApiError ? ADVICE.get(error.status) : undefined
  console.error(`tracewire: ${plainText([text, advice].filter(Boolean).join(' '))}`)
  return EXIT_FAILURE
}

const program = new Command('tracewire')
  .description('A flight recorder and time machine for AI agents')
  .version(packageVersion())
  .showHelpAfterError('Add --help to see the usage.')
  .exitOverride()

registerServe(program)
registerDemo(program)
registerLs(program)
registerShow(program)
registerTail(program)
registerImport(program)
registerExport(program)
registerReplay(program)
registerDiff(program)
registerDataset(program)
registerExperiment(program)
registerDecisions(program)
registerStop(program)
registerRules(program)
registerScorers(program)
registerWebhooks(program)
registerMcp(program)
registerScores(program)
registerKeys(program)
registerRebuild(program)
registerOnce(program)

try {
  await program.parseAsync()
} catch (error) {
  process.exitCode = report(error)
}
