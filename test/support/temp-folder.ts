import { spawn } from 'node:child_process'
import { chmodSync, mkdtempSync } from 'node:fs'
import type { Socket } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** Waits for its input to close, gives servers a moment to stop, and removes the folder. */
const JANITOR = 'read -r _; for pause in 1 3 10; do sleep $pause; rm -rf "$1" && break; done'

let root: string | undefined

function makeRoot(): string {
  const folder = mkdtempSync(join(tmpdir(), 'tracewire-test-'))
  chmodSync(folder, 0o755)
  const janitor = spawn('/bin/sh', ['-c', JANITOR, 'janitor', folder], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  })
  janitor.unref()
  ;(janitor.stdin as Socket).unref()
  return folder
}

/** A new empty folder that is removed when this process ends, however it ends. */
export function tempFolder(): string {
  root ??= makeRoot()
  return mkdtempSync(join(root, 'x'))
}
