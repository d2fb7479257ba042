import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Settings } from '../../shared/runtime/settings.js'
import { pause } from '../../shared/runtime/waiting.js'
import type { Dependencies } from '../../shared/server/function.js'
import { startTracewire } from '../start-tracewire.js'

export interface OwnServer {
  url: string
  natsUrl: string
  stop(): Promise<void>
}

/** A script may never start again, so what it recorded should be in Postgres before it ends. */
async function waitUntilStored({ stream, settings }: Dependencies): Promise<void> {
  if (!settings.only.includes('persist')) return
  const deadline = performance.now() + settings.drainTimeoutMs
  const { epoch, lastSequence } = await stream.state()
  while (performance.now() < deadline) {
    const { ackFloor, lag } = await stream.progress(epoch)
    if (lag === 0 || ackFloor >= lastSequence) return
    await pause(25)
  }
}

/** The functions of a `TraceSystem`. A `temporary` one has a data folder that lasts only until it stops. */
export async function startOwnServer(settings: Settings, temporary: boolean): Promise<OwnServer> {
  const dataDir = temporary ? await mkdtemp(join(tmpdir(), 'tracewire-memory-')) : settings.dataDir
  const tidy = async (): Promise<void> => (temporary ? rm(dataDir, { recursive: true, force: true }) : undefined)
  const server = await startTracewire({ ...settings, dataDir }, 'own').catch(async (error: unknown) => {
    await tidy()
    throw error
  })
  return {
    url: server.url,
    natsUrl: server.settings.natsUrl,
    async stop(): Promise<void> {
      // If NATS is away, the events are safe in its files.
      if (!temporary) await waitUntilStored(server.deps).catch(() => undefined)
      await server.stop().finally(tidy)
    },
  }
}
