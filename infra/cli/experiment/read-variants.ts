import { text } from 'node:stream/consumers'
import type { Variant } from '../../../shared/protocol/routes/experiments.js'
import { parseCut } from '../import/entry.js'
import { openInput, sizeOf } from '../import/input-file.js'
import { readText } from '../import/read-text.js'

/** Variants from JSON, given as it is or in a file: one object or an array. The server checks their fields. */
export async function readVariants(source: string): Promise<Variant[]> {
  const inline = /^\s*[[{]/.test(source)
  if (!inline) await sizeOf(source)
  const json = inline ? source : await text(readText(openInput(source)))
  const parsed = parseCut({ json: json.replace(/^\uFEFF/, ''), line: 1 })
  if ('error' in parsed) throw new Error(`${inline ? '--variant' : `${source}:${parsed.line}`}: ${parsed.error}`)
  return [parsed.value].flat() as Variant[]
}
