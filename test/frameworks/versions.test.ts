import { existsSync, readFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { read } from '../docs/pages.js'

const listed = [...read('docs/guides/frameworks.md').matchAll(/`([@\w/-]+)` (\d+\.\d+\.\d+)/g)]

it('the docs list the versions that are tested', () => {
  expect(listed.length).toBeGreaterThan(5)
  for (const [, name, version] of listed) {
    const files = ['.', '../..'].map(
      (folder) => new URL(`${folder}/node_modules/${name}/package.json`, import.meta.url),
    )
    const installed = files.filter(existsSync).map((file) => JSON.parse(readFileSync(file, 'utf8')).version)
    expect(installed, name).toContain(version)
  }
})
