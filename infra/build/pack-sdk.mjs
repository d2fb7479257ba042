// Writes tracewire-sdk-<version>.tgz: the built files that an agent's entries reach. Arguments go to `npm pack`.
import { execFileSync } from 'node:child_process'
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, relative } from 'node:path'

const ROOT = join(import.meta.dirname, '..', '..')
/** Loaded only by a tracer that uses them. */
const OPTIONAL = ['nats', '@eko-ai/eko']
/** Most of a dependency's size, and never loaded from an ES module. */
const UNUSED = /^src$|(^|[\\/])commonjs$|\.(cjs|map)$/
const IMPORT = /(?:^(?:import|export)\b[^\n'"]*?(?:from )?|^\} from |\bimport\()['"]([^'"\n]+)['"]/gm

/** @param {string} folder */
const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
const main = manifestOf(ROOT)

/**
 * @param {string[]} entries Built files and their declarations.
 * @returns {{ files: Set<string>, packages: Set<string> }} All that they import, directly or not.
 */
function reach(entries) {
  const files = new Set(entries.map((entry) => join(entry)))
  const packages = new Set()
  for (const file of files) {
    for (const [, id] of readFileSync(join(ROOT, file), 'utf8').matchAll(IMPORT)) {
      if (id.startsWith('.')) files.add(join(dirname(file), file.endsWith('.d.ts') ? id.replace(/js$/, 'd.ts') : id))
      else packages.add(id.split('/', id.startsWith('@') ? 2 : 1).join('/'))
    }
  }
  return { files, packages }
}

/**
 * Copies a dependency and its own into the package.
 * @param {string} name
 * @param {string} stage
 * @returns {string} Its version.
 */
function bundle(name, stage) {
  const [from, to] = [ROOT, stage].map((folder) => join(folder, 'node_modules', name))
  const { version, dependencies = {} } = manifestOf(from)
  if (existsSync(to)) return version
  cpSync(from, to, { recursive: true, filter: (path) => !UNUSED.test(relative(from, path)) })
  for (const inner of Object.keys(dependencies))
    if (!existsSync(join(from, 'node_modules', inner))) bundle(inner, stage)
  return version
}

const { '.': _server, './sdk': sdk, './package.json': self, ...others } = main.exports
const entries = { '.': sdk, './sdk': sdk, ...others }
const { files, packages } = reach(Object.values(entries).flatMap((entry) => [entry.types, entry.default]))
const bundled = Object.keys(main.dependencies).filter((name) => packages.has(name) && !OPTIONAL.includes(name))
const peers = { ...main.peerDependencies, nats: `^${main.dependencies.nats}`, '@eko-ai/eko': '*' }

const stage = mkdtempSync(join(tmpdir(), 'tracewire-sdk-'))
try {
  for (const file of [...files, 'dist/browser', 'LICENSE'])
    cpSync(join(ROOT, file), join(stage, file), { recursive: true })
  const manifest = {
    name: 'tracewire-sdk',
    version: main.version,
    description: "The agent's side of Tracewire, without the server",
    license: main.license,
    type: main.type,
    engines: main.engines,
    main: sdk.default,
    types: sdk.types,
    exports: { ...entries, './package.json': self },
    dependencies: Object.fromEntries(bundled.map((name) => [name, bundle(name, stage)])),
    bundleDependencies: bundled,
    peerDependencies: peers,
    peerDependenciesMeta: Object.fromEntries(Object.keys(peers).map((name) => [name, { optional: true }])),
  }
  writeFileSync(join(stage, 'package.json'), `${JSON.stringify(manifest, undefined, 2)}\n`)
  execFileSync('npm', ['pack', stage, '--loglevel=warn', ...process.argv.slice(2)], { stdio: 'inherit' })
} finally {
  rmSync(stage, { recursive: true })
}
