import { resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { ServerSettings, Settings } from '../../shared/runtime/settings.js'
import { type Addresses, createDataFolder, readAddresses } from './data-folder.js'
import { type FolderLock, type Holder, lockFolder } from './folder-lock.js'
import { type ServerName, startEmbedded } from './start-embedded.js'

/** How long to wait for a process that is starting, stopping, or using the folder for a moment. */
const BUSY_WAIT_MS = 60_000
/** A server that has just been told to stop may not have said so yet. */
const SERVER_WAIT_MS = 1000
const FOLDER_ERRORS = new Set(['EACCES', 'EPERM', 'EROFS', 'ENOTDIR', 'EEXIST', 'ENOENT', 'ENOSPC'])

/**
 * What to do about embedded servers:
 * - `own`: start them and let others join; refuse if a server has the data folder.
 * - `share`: join those of a running server, else as `own`.
 * - `borrow`: join those of a running server, else start them for a moment, while others wait.
 */
export type BackendUse = 'own' | 'share' | 'borrow'

export interface Backends {
  /** The given settings, with both addresses filled in. */
  settings: ServerSettings
  /** Stops the servers, if they were started here. */
  stop(): Promise<void>
}

interface Embedded {
  addresses?: Addresses
  stop(): Promise<void>
}

async function joinHolder(folder: string, names: ServerName[], holder: Holder): Promise<Embedded> {
  const missing = names.find((name) => !holder.offers.includes(name))
  if (missing) {
    const variable = missing === 'nats' ? 'NATS_URL' : 'DATABASE_URL'
    throw new Error(`the server on ${folder} (process ${holder.pid}) was given ${variable}. Set the same one here.`)
  }
  // Sharing its stream but not its database would store a part of its events elsewhere.
  if (!names.includes('postgres') && holder.offers.includes('postgres')) {
    throw new Error(
      `the server on ${folder} (process ${holder.pid}) has its own Postgres. Leave DATABASE_URL out here.`,
    )
  }
  return { addresses: await readAddresses(folder), stop: async () => undefined }
}

async function startUnder(
  lock: FolderLock,
  folder: string,
  names: ServerName[],
  settings: Settings,
  use: BackendUse,
): Promise<Embedded> {
  // The folder may have been removed meanwhile, which must not keep the servers from stopping.
  const release = (): Promise<void> => lock.release().catch(() => undefined)
  const servers = await startEmbedded(folder, names, settings).catch(async (error: unknown) => {
    await release()
    throw error
  })
  if (use !== 'borrow') await lock.offer(names)
  let stopped: Promise<void> | undefined
  const stop = async (): Promise<void> => {
    await lock.offer([]).catch(() => undefined)
    await servers.stop()
    await release()
  }
  return { addresses: servers.addresses, stop: () => (stopped ??= stop()) }
}

async function reach(folder: string, names: ServerName[], settings: Settings, use: BackendUse): Promise<Embedded> {
  await createDataFolder(folder)
  for (const began = Date.now(); ; await sleep(50)) {
    const lock = await lockFolder(folder)
    if (!('holder' in lock)) return startUnder(lock, folder, names, settings, use)
    const serving = lock.holder.offers.length > 0
    if (serving && use !== 'own') return joinHolder(folder, names, lock.holder)
    if (Date.now() - began < (serving ? SERVER_WAIT_MS : BUSY_WAIT_MS)) continue
    throw new Error(
      `the data folder ${folder} is in use by another Tracewire (process ${lock.holder.pid}). ` +
        'Stop that one, or give this one its own folder with --data-dir or TRACEWIRE_DATA_DIR.',
    )
  }
}

async function openEmbedded(names: ServerName[], settings: Settings, use: BackendUse): Promise<Embedded> {
  if (names.length === 0) return { stop: async () => undefined }
  if (process.platform === 'win32') {
    throw new Error('the embedded servers need Linux, macOS or WSL. Set NATS_URL and DATABASE_URL to use outside ones.')
  }
  const folder = resolve(settings.dataDir)
  try {
    return await reach(folder, names, settings, use)
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException
    if (!FOLDER_ERRORS.has(code)) throw error
    throw new Error(`the data folder ${folder} cannot be used (${message}). Put that right, or use another --data-dir.`)
  }
}

/** NATS and Postgres for these settings: each the outside one if it has a URL, else the embedded one. */
export async function openBackends(settings: Settings, use: BackendUse): Promise<Backends> {
  const names: ServerName[] = []
  if (!settings.natsUrl) names.push('nats')
  if (!settings.databaseUrl) names.push('postgres')
  const { addresses, stop } = await openEmbedded(names, settings, use)
  const natsUrl = settings.natsUrl ?? addresses?.natsUrl
  const databaseUrl = settings.databaseUrl ?? addresses?.databaseUrl
  if (!natsUrl || !databaseUrl) throw new Error(`the data folder ${settings.dataDir} was emptied while in use`)
  // These two are about an outside NATS, and would make the embedded one unreachable.
  const plain = settings.natsUrl ? {} : { natsCa: undefined, natsCreds: undefined }
  return { settings: { ...settings, ...plain, natsUrl, databaseUrl }, stop }
}

/** Gives a short command Postgres, whether or not a server is running. */
export async function withDatabase<Result>(
  settings: Settings,
  work: (databaseUrl: string) => Promise<Result>,
): Promise<Result> {
  const backends = await openBackends({ ...settings, natsUrl: 'unused' }, 'borrow')
  return work(backends.settings.databaseUrl).finally(backends.stop)
}
