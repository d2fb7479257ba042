// Builds dist/: the server and SDK with their types, the migrations, and the console. Plain JavaScript, since it runs
// before anything is compiled. With --if-stale it does nothing unless a source has changed since the last build.
import { spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

const SOURCES = ['functions', 'shared', 'infra', 'examples']
const CONFIGS = ['package.json', 'tsconfig.json', 'tsconfig.build.json']
const STAMP = 'dist/.sources'

/** @returns {string} A hash of the sources' contents. Their times would not survive a copy. */
function hashSources() {
  const hash = createHash('sha256')
  const files = SOURCES.flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
  for (const file of [...CONFIGS, ...files.sort()]) {
    if (statSync(file).isFile()) hash.update(file).update(readFileSync(file))
  }
  return hash.digest('hex')
}

/**
 * Runs a development tool. Its output goes to standard error, because `npm pack --json` prints to the other.
 * @param {string} name
 * @param {string[]} args
 * @returns {void}
 */
function run(name, ...args) {
  const tool = join('node_modules', '.bin', name)
  if (!existsSync(tool)) {
    console.error(`Tracewire cannot be built without ${name}. Run "npm ci --include=dev" first.`)
    process.exit(1)
  }
  const { status } = spawnSync(tool, args, { stdio: ['ignore', 2, 2], shell: process.platform === 'win32' })
  if (status !== 0) process.exit(status ?? 1)
}

process.chdir(join(import.meta.dirname, '..', '..'))
// An installed package has no sources, and is built already.
if (!existsSync('tsconfig.build.json')) process.exit(0)
const sources = hashSources()
if (process.argv.includes('--if-stale') && existsSync(STAMP) && readFileSync(STAMP, 'utf8') === sources) process.exit(0)

console.error('Building Tracewire...')
rmSync('dist', { recursive: true, force: true })
run('tsc', '--project', 'tsconfig.build.json')
cpSync('infra/migrations', 'dist/infra/migrations', { recursive: true })
chmodSync('dist/infra/cli/main.js', 0o755)
run('vite', 'build', '--config', 'functions/console/vite.config.ts', '--logLevel', 'warn')
run('vite', 'build', '--config', 'infra/build/browser.config.mjs', '--logLevel', 'warn')
writeFileSync(STAMP, sources)
