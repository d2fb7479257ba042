import { fileURLToPath } from 'node:url'
import react from '@vitejs/plugin-react'
import { defineConfig } from 'vite'
import { NONCE_SLOT } from './page-slots.js'
import { withoutSchemas } from './without-schemas.js'

export default defineConfig({
  root: fileURLToPath(new URL('web', import.meta.url)),
  // Files find each other by relative addresses, so one build serves any sub-path.
  base: './',
  plugins: [react(), withoutSchemas()],
  html: { cspNonce: NONCE_SLOT },
  build: {
    outDir: fileURLToPath(new URL('../../dist/console', import.meta.url)),
    emptyOutDir: true,
    chunkSizeWarningLimit: 900,
    reportCompressedSize: false,
    // The bundle holds other people's code, so their notices ship with it.
    license: { fileName: 'LICENSES.md' },
  },
})
