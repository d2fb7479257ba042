import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { reasonOf } from '../../../shared/runtime/errors.js'

export const STANDARD_INPUT = '-'

/** A file's bytes, or NaN for a pipe. Throws if it cannot be read. */
export async function sizeOf(file: string): Promise<number> {
  if (file === STANDARD_INPUT) return Number.NaN
  const stats = await stat(file).catch((error: NodeJS.ErrnoException) => {
    throw new Error(`Cannot read ${file}: ${error.code === 'ENOENT' ? 'there is no such file' : reasonOf(error)}.`)
  })
  if (stats.isDirectory()) throw new Error(`${file} is a folder. Name the files in it.`)
  return stats.isFile() ? stats.size : Number.NaN
}

export function openInput(file: string): AsyncIterable<Buffer> {
  return file === STANDARD_INPUT ? process.stdin : createReadStream(file)
}
