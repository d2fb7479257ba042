import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'

function processTable() {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,state=,comm='], { encoding: 'utf8' }).trim().split('\n')
  return rows
    .map((row) => row.trim().split(/\s+/))
    .filter(([, , state]) => !state?.startsWith('Z'))
    .map(([pid, parent, , name = '']) => ({ pid: Number(pid), parent: Number(parent), name }))
}

/** A process's children, their children, and so on, parents first. */
export function descendantsOf(pid: number) {
  const table = processTable()
  const found = table.filter(({ parent }) => parent === pid)
  for (const each of found) found.push(...table.filter(({ parent }) => parent === each.pid))
  return found
}

/** Those of these processes that still run. */
export function stillRunning(processes: { pid: number }[]) {
  return processTable().filter((each) => processes.some(({ pid }) => pid === each.pid))
}

/** The memory of a process and all below it in MB, with shared pages counted once. Linux only. */
export function proportionalMemory(pid: number) {
  const kilobytes = [{ pid }, ...descendantsOf(pid)].map((each) =>
    Number(/^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${each.pid}/smaps_rollup`, 'utf8'))?.[1]),
  )
  return kilobytes.reduce((sum, size) => sum + size) / 1024
}
