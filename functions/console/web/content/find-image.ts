import { isRecord, textOf } from './values.js'

/** An image in trace content: its bytes as a data URL, or an address that is shown and never fetched. */
export type FoundImage = { inline: string } | { remote: string }

const DATA_URL = /^data:image\/[\w.+-]+[;,]/i
const IMAGE_TYPES = new Set(['image', 'image_url', 'input_image', 'image-data', 'image-url'])

/** Recognises a data URL, or an image part as OpenAI, Anthropic, Gemini, MCP, OTel or the AI SDK spell it. */
export function findImage(value: unknown): FoundImage | undefined {
  if (typeof value === 'string') return DATA_URL.test(value) ? { inline: value } : undefined
  if (!isRecord(value)) return undefined
  const holder = [value.image_url, value.source, value.inlineData, value.inline_data].find(isRecord) ?? value
  const mime = textOf(holder.mimeType ?? holder.mediaType ?? holder.media_type ?? holder.mime_type)
  if (!mime?.startsWith('image/') && !IMAGE_TYPES.has(textOf(value.type) ?? '')) return undefined
  const source = textOf(holder.data ?? holder.image ?? holder.url ?? holder.uri ?? holder.image_url ?? holder.content)
  if (!source) return undefined
  if (DATA_URL.test(source)) return { inline: source }
  if (/^[a-z][\w+.-]*:/i.test(source.slice(0, 40))) return { remote: source }
  if (!/^[\w+/=\s-]+$/.test(source.slice(0, 200))) return undefined
  return { inline: `data:${/^image\/[\w.+-]+$/.test(mime ?? '') ? mime : 'image/png'};base64,${source}` }
}

/** The images anywhere in a value. The search is bounded, so a huge result costs no more than a small one. */
export function findImages(value: unknown, limit = 12): FoundImage[] {
  const images: FoundImage[] = []
  const queue = [value]
  for (let next = 0; next < queue.length && images.length < limit; next++) {
    const item = queue[next]
    const image = findImage(item)
    if (image) images.push(image)
    else if (typeof item === 'object' && item !== null && queue.length < 2000) {
      queue.push(...Object.values(item).slice(0, 500))
    }
  }
  return images
}
