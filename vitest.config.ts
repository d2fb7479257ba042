import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'
import { testFiles } from './test/support/test-files.js'
import tsconfig from './tsconfig.json' with { type: 'json' }

/** Tests and examples import the package by name, and get its source. */
const alias = Object.entries(tsconfig.compilerOptions.paths).map(([name, [file = '']]) => ({
  find: new RegExp(`^${name}$`),
  replacement: fileURLToPath(new URL(file, import.meta.url)),
}))

const { unit, integration } = testFiles()

export default defineConfig({
  resolve: { alias },
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 60_000 } },
    maxWorkers: 2,
    projects: [
      {
        extends: true,
        // Unit test files share a process, so that each module is loaded once.
        test: { name: 'unit', include: unit, isolate: false, setupFiles: 'test/support/forbid-servers.ts' },
      },
      { extends: true, test: { name: 'integration', include: integration } },
    ],
  },
})
