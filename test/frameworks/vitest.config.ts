import { defineConfig } from 'vitest/config'
import root from '../../vitest.config.js'
import { isFramework } from './resolve-frameworks.js'

// Apart from `npm test`, because the frameworks are a large install and ask for Node 22.
export default defineConfig({
  resolve: root.resolve,
  plugins: [
    {
      name: 'frameworks',
      enforce: 'pre',
      resolveId(specifier, importer) {
        return isFramework(specifier, importer) ? this.resolve(specifier, import.meta.filename) : undefined
      },
    },
  ],
  test: {
    include: ['test/frameworks/**/*.test.ts'],
    env: { DO_NOT_TRACK: '1', MASTRA_TELEMETRY_DISABLED: '1', OPENAI_AGENTS_DISABLE_TRACING: '1' },
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
  },
})
