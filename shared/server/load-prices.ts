import { readFile } from 'node:fs/promises'
import { decodeText } from '../model/events/decode-text.js'
import { bundledPrices } from '../model/pricing/bundled-prices.js'
import { filePrices } from '../model/pricing/price-file.js'
import type { Prices } from '../model/trace/cost.js'

export type { Prices }

async function readPriceFile(path: string): Promise<Prices> {
  try {
    const text = decodeText(await readFile(path))
    if (text === undefined) throw new Error('it is neither UTF-8 nor UTF-16; save it as UTF-8')
    return filePrices(JSON.parse(text))
  } catch (cause) {
    const reason = cause instanceof SyntaxError ? `it is not valid JSON: ${cause.message}` : (cause as Error).message
    throw new Error(`Cannot use the price file ${path}: ${reason.replace(/\s+/g, ' ')}`, { cause })
  }
}

/** The operator's price file, if there is one, in front of the bundled price list. */
export async function loadPrices(priceFile?: string): Promise<Prices> {
  const bundled = bundledPrices()
  if (!priceFile) return bundled
  const own = await readPriceFile(priceFile)
  return { find: (query) => own.find(query) ?? bundled.find(query) }
}
