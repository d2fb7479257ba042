import { existsSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { extname } from 'node:path'

const MEDIA_TYPES = new Map([
  ['.js', 'text/javascript; charset=utf-8'],
  ['.css', 'text/css; charset=utf-8'],
  ['.svg', 'image/svg+xml'],
])

// This file runs from functions/console in a checkout, and from dist/functions/console in the package.
const isSource = existsSync(new URL('../../package.json', import.meta.url))

/** Where Vite writes the console. */
const BUILD_FOLDER = new URL(isSource ? '../../dist/console/' : '../../console/', import.meta.url)

/** The built page, with its slots unfilled. Undefined if the console has not been built. */
export async function readTemplate(): Promise<string | undefined> {
  return (await readBuilt('index.html'))?.toString()
}

/** A script, style sheet or icon of the build. Only a plain file name is looked up, never a path. */
export async function readAsset(name: string): Promise<{ body: Uint8Array<ArrayBuffer>; type: string } | undefined> {
  const type = MEDIA_TYPES.get(extname(name))
  if (!type || !/^[\w-][\w.-]{0,200}$/.test(name)) return undefined
  const body = await readBuilt(`assets/${name}`)
  return body && { body, type }
}

async function readBuilt(path: string): Promise<Buffer<ArrayBuffer> | undefined> {
  try {
    return await readFile(new URL(path, BUILD_FOLDER))
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined
    throw error
  }
}
