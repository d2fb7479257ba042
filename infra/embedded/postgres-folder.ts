import { existsSync } from 'node:fs'
import { chmod, lchown, mkdir, mkdtemp, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import type { Account } from './postgres-binaries.js'
import { logTail } from './server-process.js'
import { spawnTethered } from './tethered-process.js'

const NOBODY = 65_534
/** Higher than any system's process ids. */
const NO_SUCH_PID = 2 ** 30

/** Postgres refuses to run as root, so root runs it as the folder's owner, or else as `nobody`. */
export async function postgresAccount(folder: string): Promise<Account> {
  if (process.getuid?.() !== 0) return {}
  const owner = await stat(folder).catch(() => undefined)
  return owner && owner.uid !== 0 ? { uid: owner.uid, gid: owner.gid } : { uid: NOBODY, gid: NOBODY }
}

/**
 * How a process that was started in a folder should name it. The folder is entered before root is given up, and
 * this path leads there without passing its parents, so a private home above it is no obstacle.
 */
export function pathFromWithin(folder: string, account: Account): string {
  return account.uid !== undefined && process.platform === 'linux' ? '/proc/self/cwd' : folder
}

async function handOver(folder: string, { uid, gid }: Account): Promise<void> {
  if (uid === undefined || gid === undefined || (await stat(folder)).uid === uid) return
  // The folder itself goes last: its owner is the sign that the job was finished.
  for (const file of [...(await readdir(folder, { recursive: true })), '.']) await lchown(join(folder, file), uid, gid)
}

/** initdb looks its user up whatever it is told. The server does not, so a folder that is made needs no entry. */
function explainFailure(log: string): string {
  const uid = /could not look up effective user ID (\d+)/.exec(log)?.[1]
  if (uid === undefined) return `The embedded Postgres was not set up:\n${log}`
  return (
    `The embedded Postgres cannot be set up as uid ${uid}, which has no entry in /etc/passwd. ` +
    `Add one ("useradd --uid ${uid} tracewire", or for Docker "-v /etc/passwd:/etc/passwd:ro"), ` +
    'run as a user who has one, or set DATABASE_URL to a server that already runs.'
  )
}

/** Makes the database beside its place and moves it in, so that an interrupted first start leaves no half of one. */
async function initialise(folder: string, binaries: string, account: Account, password: string): Promise<void> {
  const draft = await mkdtemp(`${folder}.draft-`)
  const data = join(draft, 'data')
  await mkdir(data)
  await writeFile(join(draft, 'password'), password)
  await handOver(draft, account)
  const args = [
    `--pgdata=${pathFromWithin(data, account)}`,
    '--username=tracewire',
    '--pwfile=../password',
    '--auth=scram-sha-256',
    '--encoding=UTF8',
    // The built-in locale sorts the same on every system, so the folder can move between them.
    '--locale=C',
    '--locale-provider=builtin',
    '--builtin-locale=C.UTF-8',
  ]
  const logFile = `${folder}.log`
  const options = { ...account, cwd: data, env: { TZ: 'UTC' }, logFile, stopSignal: 'TERM' } as const
  const initdb = await spawnTethered(join(binaries, 'initdb'), args, options)
  if ((await initdb.exited) !== 0) {
    await rm(draft, { recursive: true, force: true })
    throw new Error(explainFailure(await logTail(logFile)))
  }
  await rename(data, folder)
}

/** Makes a data folder if there is none, and gives it the owner and mode that Postgres demands. */
export async function preparePostgresFolder(
  folder: string,
  binaries: string,
  account: Account,
  password: string,
): Promise<void> {
  if (!existsSync(join(folder, 'PG_VERSION'))) await initialise(folder, binaries, account, password)
  for (const name of await readdir(dirname(folder))) {
    if (!name.startsWith(`${basename(folder)}.draft-`)) continue
    await rm(join(dirname(folder), name), { recursive: true, force: true, maxRetries: 5 })
  }
  await handOver(folder, account)
  await chmod(folder, 0o700)
}

/**
 * Postgres will not start while any process has the id in its lock file, which after a crash may be a stranger's.
 * Only the id is struck out: the rest of the file lets Postgres see whether old backends are still at work.
 */
export async function disownLockFile(folder: string): Promise<void> {
  const file = join(folder, 'postmaster.pid')
  if (existsSync(file)) await writeFile(file, (await readFile(file, 'utf8')).replace(/^.*/, String(NO_SUCH_PID)))
}
