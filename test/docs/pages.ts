import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../support/spawn-script.js'

export const read = (path) => readFileSync(join(ROOT, path), 'utf8')

/** Every Markdown page, by its path from the repository's root. */
export const pages = [
  ...readdirSync(ROOT),
  ...readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' }).map((name) => join('docs', name)),
].filter((name) => name.endsWith('.md'))
