import { createRequire } from 'node:module'
import { serve } from '../workers/serve.mjs'

// Its ES module build has an import that Node cannot resolve.
const { LocalFileLogStore, LocalFileTraceStore, startTelemetryServer } = createRequire(import.meta.url)(
  '@genkit-ai/telemetry-server',
)

let traceStore

serve({
  async open(folder, port) {
    const roots = { storeRoot: folder, indexRoot: folder }
    traceStore = new LocalFileTraceStore(roots)
    await startTelemetryServer({ port, host: '127.0.0.1', traceStore, logStore: new LocalFileLogStore(roots) })
  },
  async count(traceIds) {
    const traces = await Promise.all(traceIds.map((id) => traceStore.load(id)))
    return traces.reduce((sum, { spans }) => sum + Object.keys(spans).length, 0)
  },
})
