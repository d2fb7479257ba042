import { randomUUID } from 'node:crypto'
import { link, readdir, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { z } from 'zod'
import { readJsonFile, writeJsonFile } from './json-file.js'
import { identify, identitySchema, isRunning } from './process-identity.js'

const holderSchema = identitySchema.extend({
  /** The servers that others may join. Empty while they start or stop, and when they are about to go again. */
  offers: z.array(z.string()),
})
export type Holder = z.infer<typeof holderSchema>

export interface FolderLock {
  offer(servers: string[]): Promise<void>
  release(): Promise<void>
}

async function turns(folder: string): Promise<number[]> {
  return (await readdir(folder)).flatMap((name) => (/^lock\.\d+$/.test(name) ? Number(name.slice(5)) : []))
}

/**
 * Takes a folder for this process, or says who has it.
 *
 * Node has no file locks. The holder is whoever made the highest `lock.<n>`, for as long as it runs. Taking over from
 * a dead one means making the next number, which only one process can do; deleting its file would be a race.
 */
export async function lockFolder(folder: string): Promise<FolderLock | { holder: Holder }> {
  const me = identify(process.pid, folder)
  const fileOf = (turn: number): string => join(folder, `lock.${turn}`)
  for (;;) {
    const last = Math.max(0, ...(await turns(folder)))
    const holder = await readJsonFile(fileOf(last), holderSchema)
    if (holder && isRunning(holder, folder)) return { holder }

    const file = fileOf(last + 1)
    if (!(await createWhole(file, { ...me, offers: [] }))) continue
    const others = (await turns(folder)).filter((turn) => turn !== last + 1)
    if (others.some((turn) => turn > last)) continue
    await Promise.all(others.map((turn) => rm(fileOf(turn), { force: true })))
    return { offer: (offers) => writeJsonFile(file, { ...me, offers }), release: () => writeJsonFile(file, {}) }
  }
}

/** Makes a file that is never seen empty. False if it exists. */
async function createWhole(file: string, holder: Holder): Promise<boolean> {
  const draft = `${file}.${randomUUID()}`
  await writeJsonFile(draft, holder)
  try {
    await link(draft, file)
    return true
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false
    throw error
  } finally {
    await rm(draft)
  }
}
