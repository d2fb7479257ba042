import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

const TESTS = join(import.meta.dirname, '..')

/** The modules with which a test starts a server, a browser or Tracewire itself. */
const STARTS_SERVERS = /^(node:(https?|net)|playwright-core)$|\/(backends|spawn-script|scripted-model)\.js$/

/** Whether a file imports one of those modules, itself or through other files in `test/`. */
function needsServers(file: string, seen = new Set<string>()): boolean {
  if (seen.has(file) || !file.startsWith(TESTS) || !existsSync(file)) return false
  seen.add(file)
  const imports = readFileSync(file, 'utf8').matchAll(/^(?:import|export|\}) (?!type )(?:.*from )?'(.+)'$/gm)
  return [...imports].some(
    ([, name]) => STARTS_SERVERS.test(name) || needsServers(join(dirname(file), name.replace(/\.js$/, '.ts')), seen),
  )
}

/** The frameworks have a command of their own, and installed packages take seconds to list. */
function testsUnder(folder: string): string[] {
  return readdirSync(join(TESTS, folder), { withFileTypes: true }).flatMap((entry) => {
    const name = join(folder, entry.name)
    if (name === 'frameworks' || entry.name === 'node_modules') return []
    return entry.isDirectory() ? testsUnder(name) : name.endsWith('.test.ts') ? [name] : []
  })
}

/** Every test file, each either a unit test or an integration test. */
export function testFiles() {
  const files = { unit: [] as string[], integration: [] as string[] }
  for (const name of testsUnder('')) {
    files[needsServers(join(TESTS, name)) ? 'integration' : 'unit'].push(`test/${name}`)
  }
  return files
}
