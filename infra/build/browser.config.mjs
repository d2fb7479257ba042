// The SDK for browsers, extensions and edge runtimes: the same source, with `shared/sdk/browser` in place of Node.
import { join } from 'node:path'
import { defineConfig } from 'vite'

const ROOT = join(import.meta.dirname, '..', '..')
const BROWSER = join(ROOT, 'shared/sdk/browser')
const GLOBALS = ['Buffer', 'process', 'setTimeout', 'setInterval', 'setImmediate']

export default defineConfig({
  root: ROOT,
  publicDir: false,
  resolve: {
    alias: [
      { find: /^node:.*/, replacement: join(BROWSER, 'node-modules.ts') },
      { find: /^\..*\/(async-context|open-transport|nats-rpc)\.js$/, replacement: join(BROWSER, '$1.ts') },
    ],
  },
  build: {
    outDir: 'dist/browser',
    lib: {
      entry: {
        sdk: join(BROWSER, 'index.ts'),
        integration: join(ROOT, 'shared/sdk/integration.ts'),
        'node-only': join(BROWSER, 'node-only.ts'),
      },
      formats: ['es'],
    },
    minify: false,
    reportCompressedSize: false,
    license: { fileName: 'LICENSES.md' },
    rolldownOptions: {
      external: ['@eko-ai/eko'],
      transform: { inject: Object.fromEntries(GLOBALS.map((name) => [name, [join(BROWSER, 'globals.ts'), name]])) },
    },
  },
})
