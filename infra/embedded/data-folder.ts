import { randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { mkdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { z } from 'zod'
import { freePort } from './free-port.js'
import { readJsonFile, writeJsonFile } from './json-file.js'
import { embeddedNatsUrl } from './nats-server.js'
import { embeddedDatabaseUrl } from './postgres-server.js'

const VERSION = 1
const addressesSchema = z.object({ version: z.int(), natsUrl: z.url(), databaseUrl: z.url() })
export type Addresses = z.infer<typeof addressesSchema>

/** The file that tells other programs where the embedded servers are. */
function addressFile(folder: string): string {
  return join(folder, 'servers.json')
}

/** Makes the folder, private and out of sight of git, unless it is there. */
export async function createDataFolder(folder: string): Promise<void> {
  if (await mkdir(folder, { recursive: true, mode: 0o700 })) await writeFile(join(folder, '.gitignore'), '*\n')
}

/** The port and password in an embedded server's address. */
export function accessOf(url: string): { port: number; password: string } {
  const { port, password } = new URL(url)
  return { port: Number(port), password }
}

/** The addresses of the last start, if there was one. */
export async function readAddresses(folder: string): Promise<Addresses | undefined> {
  const addresses = await readJsonFile(addressFile(folder), addressesSchema)
  if (addresses && addresses.version > VERSION) {
    throw new Error(`the data folder ${folder} was written by a newer Tracewire. Upgrade, or use another --data-dir.`)
  }
  if (!addresses && existsSync(join(folder, 'postgres', 'PG_VERSION'))) {
    throw new Error(`${addressFile(folder)} is missing or damaged. It holds the database's password: restore it.`)
  }
  return addresses
}

async function chooseAccess(last?: string): Promise<{ port: number; password: string }> {
  const access = last === undefined ? undefined : accessOf(last)
  return { port: await freePort(access?.port), password: access?.password ?? randomBytes(24).toString('hex') }
}

/** Credentials last for the folder's life, and ports for as long as they are free, so agents find their way back. */
export async function chooseAddresses(folder: string): Promise<Addresses> {
  const last = await readAddresses(folder)
  const nats = await chooseAccess(last?.natsUrl)
  const database = await chooseAccess(last?.databaseUrl)
  while (database.port === nats.port) database.port = await freePort()
  const addresses = { version: VERSION, natsUrl: embeddedNatsUrl(nats), databaseUrl: embeddedDatabaseUrl(database) }
  await writeJsonFile(addressFile(folder), addresses)
  return addresses
}
