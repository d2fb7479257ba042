import { execFile } from 'node:child_process'
import { mkdirSync, readdirSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { until } from '../../support/index.js'

const ROOT = fileURLToPath(new URL('../../../', import.meta.url))
const SOURCES = ['examples', 'functions/console', 'shared/client', 'shared/model', 'shared/protocol', 'shared/runtime']
const LOCK = join(ROOT, 'node_modules/.console-build-lock')
const ABANDONED_MS = 60_000

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0

function isStale() {
  const built = modified(join(ROOT, 'dist/console/index.html'))
  const files = SOURCES.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(ROOT, folder, String(name))),
  )
  return [...files, join(ROOT, 'package-lock.json')].some((file) => modified(file) > built)
}

function takeLock() {
  const takenAt = modified(LOCK)
  if (takenAt > 0 && Date.now() - takenAt > ABANDONED_MS) rmSync(LOCK, { recursive: true, force: true })
  mkdirSync(LOCK)
  return true
}

/** Builds the console if its source is newer than the build. Test files that run at once take turns. */
export async function buildConsole() {
  await until(takeLock, 'the lock on the build', 2 * ABANDONED_MS)
  try {
    if (!isStale()) return
    const vite = [join(ROOT, 'node_modules/vite/bin/vite.js'), 'build', '--config', 'functions/console/vite.config.ts']
    await promisify(execFile)(process.execPath, vite, { cwd: ROOT, env: { ...process.env, NODE_ENV: 'production' } })
  } finally {
    rmSync(LOCK, { recursive: true, force: true })
  }
}
