import { mkdir, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { LOOPBACK } from './free-port.js'
import { provideNatsBinary } from './nats-binary.js'
import { startServerProcess } from './server-process.js'
import type { TetheredProcess } from './tethered-process.js'

export interface NatsOptions {
  folder: string
  port: number
  password: string
  binary?: string
  /** Entries of the configuration file that replace the usual ones. */
  config?: Record<string, unknown>
}

/** The address of an embedded NATS, with its credentials. */
export function embeddedNatsUrl({ port, password }: { port: number; password: string }): string {
  return `nats://tracewire:${password}@${LOOPBACK}:${port}`
}

/** Starts nats-server with JetStream on loopback. */
export async function startNatsServer({
  folder,
  port,
  password,
  binary,
  config,
}: NatsOptions): Promise<TetheredProcess> {
  const command = await provideNatsBinary(binary, dirname(folder))
  const usual = {
    listen: `${LOOPBACK}:${port}`,
    authorization: { user: 'tracewire', password },
    // A stream reserves its whole limit against this figure, which by default is a share of the disk's free space.
    // The streams' own limits are the bound here, and a small disk must not keep an empty one from being made.
    jetstream: { store_dir: '.', max_file_store: 2 ** 50 },
  }
  await mkdir(folder, { recursive: true, mode: 0o700 })
  // nats-server reads JSON, but no \u escapes, which is why paths stay out of the file.
  await writeFile(join(folder, 'nats.conf'), JSON.stringify({ ...usual, ...config }, null, 2), { mode: 0o600 })
  return startServerProcess({
    name: 'The embedded NATS',
    folder,
    command,
    args: ['--config', 'nats.conf'],
    env: {},
    ready: 'Server is ready',
  })
}
