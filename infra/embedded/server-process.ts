import { readFile } from 'node:fs/promises'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { readJsonFile, writeJsonFile } from './json-file.js'
import { identify, identitySchema, isRunning, signalProcess } from './process-identity.js'
import { spawnTethered, type TetheredProcess, type TetherOptions } from './tethered-process.js'

const POLL_MS = 15
const LEFTOVER_GRACE_MS = 30_000

export interface ServerCommand extends Omit<TetherOptions, 'logFile' | 'cwd' | 'stopSignal'> {
  /** For messages. */
  name: string
  /** The server's own folder. `<folder>.log` and `<folder>.process` are written beside it. */
  folder: string
  command: string
  args: string[]
  /** What the server logs once it takes connections. */
  ready: string
  /** Runs when no earlier server is left on the folder. */
  prepare?(): Promise<void>
}

/** The end of a log, for an error message. */
export async function logTail(logFile: string): Promise<string> {
  return (await readFile(logFile, 'utf8')).trim().split('\n').slice(-8).join('\n')
}

/** A killed run's server may still be shutting down, or may have lost its tether. */
export async function endLeftover(folder: string): Promise<void> {
  const leftover = await readJsonFile(`${folder}.process`, identitySchema)
  if (!leftover || !isRunning(leftover, dirname(folder))) return
  signalProcess(leftover.pid, 'SIGCONT')
  signalProcess(leftover.pid, 'SIGINT')
  const deadline = Date.now() + LEFTOVER_GRACE_MS
  while (isRunning(leftover, dirname(folder))) {
    if (Date.now() > deadline) signalProcess(leftover.pid, 'SIGKILL')
    await sleep(POLL_MS)
  }
}

/** Starts a server on its folder and waits until it is ready. Recovery after a crash may take as long as it needs. */
export async function startServerProcess(server: ServerCommand): Promise<TetheredProcess> {
  const { name, folder, command, args, ready, prepare, ...options } = server
  await endLeftover(folder)
  await prepare?.()
  const logFile = `${folder}.log`
  const child = await spawnTethered(command, args, { ...options, cwd: folder, logFile, stopSignal: 'INT' })
  try {
    await writeJsonFile(`${folder}.process`, identify(child.pid, dirname(folder)))
    while (!(await readFile(logFile, 'utf8')).includes(ready)) {
      const code = await Promise.race([child.exited, sleep(POLL_MS)])
      if (code !== undefined) throw new Error(`${name} did not start (exit code ${code}):\n${await logTail(logFile)}`)
    }
    return child
  } catch (error) {
    await child.stop()
    throw error
  }
}
