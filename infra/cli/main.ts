#!/usr/bin/env node
import { Command, CommanderError } from 'commander'
import { registerOnce } from './once.js'
import { registerServe } from './serve.js'
import { plainText } from './terminal/plain-text.js'
import { packageVersion } from './version.js'

const EXIT_FAILURE = 1
const EXIT_USAGE = 2

/** The one place where an error becomes a line and an exit code. */
function report(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_USAGE
  const text = error instanceof Error ? (process.env.TRACEWIRE_DEBUG && error.stack) || error.message : String(error)
  console.error(`tracewire: ${plainText(text)}`)
  return EXIT_FAILURE
}

const program = new Command('tracewire')
  .description('A flight recorder and time machine for AI agents')
  .version(packageVersion())
  .showHelpAfterError('Add --help to see the usage.')
  .exitOverride()

registerServe(program)
registerOnce(program)

try {
  await program.parseAsync()
} catch (error) {
  process.exitCode = report(error)
}
