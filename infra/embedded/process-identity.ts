import { spawnSync } from 'node:child_process'
import { readFileSync, statSync } from 'node:fs'
import { z } from 'zod'

/** A process at work on a folder. Process ids are reused and folders are copied, so the id alone proves nothing. */
export const identitySchema = z.object({ pid: z.int().positive(), started: z.string(), folder: z.string() })
export type ProcessIdentity = z.infer<typeof identitySchema>

/** When a process started, or undefined if it has ended. One that waits to be reaped has ended. */
function startTime(pid: number): string | undefined {
  if (process.platform !== 'linux') {
    const env = { PATH: process.env.PATH, TZ: 'UTC' }
    const { stdout } = spawnSync('ps', ['-o', 'state=,lstart=', '-p', String(pid)], { encoding: 'utf8', env })
    return /^\s*[^Z\s]\S*\s+(.+)/.exec(stdout)?.[1]
  }
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8')
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    return fields[0] === 'Z' ? undefined : fields[19]
  } catch {
    return undefined
  }
}

/** Describes a running process so that another can recognise it later. */
export function identify(pid: number, folder: string): ProcessIdentity {
  const { dev, ino } = statSync(folder, { bigint: true })
  return { pid, started: startTime(pid) ?? '', folder: `${dev}:${ino}` }
}

/** Whether that very process still runs, for this very folder. */
export function isRunning(identity: ProcessIdentity, folder: string): boolean {
  const now = identify(identity.pid, folder)
  return now.started !== '' && now.started === identity.started && now.folder === identity.folder
}

/** Sends a signal to a process that may have just ended. */
export function signalProcess(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error
  }
}
