import { existsSync, readFileSync } from 'node:fs'

/** The package's version. The built file lies one folder deeper than its source, so both places are tried. */
export function packageVersion(): string {
  const inSource = new URL('../package.json', import.meta.url)
  const file = existsSync(inSource) ? inSource : new URL('../../package.json', import.meta.url)
  return (JSON.parse(readFileSync(file, 'utf8')) as { version: string }).version
}
