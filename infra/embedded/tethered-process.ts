import { type SpawnOptions, spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, openSync } from 'node:fs'
import type { Socket } from 'node:net'

/**
 * Runs a command, prints its process id, and signals it when standard input closes. The system closes that pipe
 * however the parent ends, so not even `kill -9` leaves the command running.
 */
const TETHER = `
signal=$1; shift
exec 3<&0
"$@" </dev/null >&2 3<&- &
child=$!
echo $child
(read -r _ <&3; kill -s CONT $child; kill -s $signal $child) >/dev/null 2>&1 &
watcher=$!
wait $child
code=$?
kill $watcher 2>/dev/null
wait
exit $code`

export interface TetherOptions extends Pick<SpawnOptions, 'cwd' | 'env' | 'uid' | 'gid'> {
  /** Takes the output. A pipe would break, and kill the command uncleanly, when this process dies. */
  logFile: string
  /** The signal that asks the command to shut down. */
  stopSignal: 'INT' | 'TERM'
}

export interface TetheredProcess {
  pid: number
  /** The exit code; 128 plus the signal's number if one ended it. */
  exited: Promise<number>
  /** Asks the command to shut down, and waits until it has. */
  stop(): Promise<void>
}

/** Starts a command that cannot outlive this process. It has its own process group, so Ctrl-C does not reach it. */
export async function spawnTethered(command: string, args: string[], options: TetherOptions): Promise<TetheredProcess> {
  const { logFile, stopSignal, ...rest } = options
  const log = openSync(logFile, 'w', 0o600)
  const shell = spawn('/bin/sh', ['-c', TETHER, 'tracewire-tether', stopSignal, command, ...args], {
    ...rest,
    detached: true,
    stdio: ['pipe', 'pipe', log],
  })
  closeSync(log)
  const exited = new Promise<number>((resolve) => shell.once('exit', (code) => resolve(code ?? 128)))
  await once(shell, 'spawn')
  const output = shell.stdout as Socket
  const [line] = await Promise.race([once(output, 'data'), once(output, 'end')])
  if (!line) throw new Error(`could not start ${command}: see ${logFile}`)
  return {
    pid: Number(String(line)),
    exited,
    async stop(): Promise<void> {
      shell.stdin?.destroy()
      await exited
    },
  }
}
