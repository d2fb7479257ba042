import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import * as fs from 'node:fs'
import { join, resolve } from 'node:path'

export const ROOT = resolve(import.meta.dirname, '../..')
export const CACHE = join(ROOT, 'node_modules/.cache/tracewire')

const FOLDERS = ['functions', 'shared', 'infra']
const CONFIGS = ['package.json', 'tsconfig.json', 'tsconfig.build.json']
/** What `compile` reads. */
export const SOURCES = [...FOLDERS, ...CONFIGS]

const KEEP_MS = 24 * 3600_000

/** Makes a package without a console in `target` from the checkout in `source`. Types are neither read nor written. */
export function compile(source: string, target: string) {
  const flags = ['--project', 'tsconfig.build.json', '--declaration', 'false', '--noResolve']
  const tsc = join(ROOT, 'node_modules/.bin/tsc')
  execFileSync(tsc, [...flags, '--outDir', join(target, 'dist')], { cwd: source, stdio: ['ignore', 2, 2] })
  fs.cpSync(join(source, 'infra/migrations'), join(target, 'dist/infra/migrations'), { recursive: true })
  fs.cpSync(join(source, 'package.json'), join(target, 'package.json'))
}

/** A package that `make` writes once, and that later test runs find. It appears whole or not at all. */
export function cachedPackage(name: string, make: (folder: string, scratch: string) => void) {
  const packages = join(CACHE, 'packages')
  const cached = join(packages, name)
  if (fs.existsSync(cached)) {
    fs.utimesSync(cached, new Date(), new Date())
    return cached
  }
  fs.mkdirSync(packages, { recursive: true })
  for (const other of fs.readdirSync(packages).map((each) => join(packages, each))) {
    const usedAt = fs.statSync(other, { throwIfNoEntry: false })?.mtimeMs ?? 0
    if (Date.now() - usedAt > KEEP_MS) fs.rmSync(other, { recursive: true, force: true })
  }
  const scratch = fs.mkdtempSync(`${cached}-`)
  try {
    make(join(scratch, name), scratch)
    fs.renameSync(join(scratch, name), cached)
  } catch (error) {
    // Another test file may have got there first.
    if (!fs.existsSync(cached)) throw error
  } finally {
    fs.rmSync(scratch, { recursive: true })
  }
  return cached
}

function hashSources() {
  const hash = createHash('sha256').update(ROOT)
  const entries = FOLDERS.flatMap((name) => fs.readdirSync(join(ROOT, name), { recursive: true, withFileTypes: true }))
  const files = entries.filter((entry) => entry.isFile()).map(({ parentPath, name }) => join(parentPath, name))
  for (const file of [...CONFIGS, ...files.sort()]) hash.update(file).update(fs.readFileSync(resolve(ROOT, file)))
  return hash.digest('hex').slice(0, 16)
}

let compiled: string | undefined

/** This checkout as a package, compiled once for each state of the source. It serves the console in `dist/console`. */
export function compileSource() {
  compiled ??= cachedPackage(`source-${hashSources()}`, (folder) => {
    compile(ROOT, folder)
    fs.symlinkSync(join(ROOT, 'dist/console'), join(folder, 'dist/console'))
  })
  return compiled
}
