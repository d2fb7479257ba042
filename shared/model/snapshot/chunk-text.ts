const MIN_CHUNK = 512
const MAX_CHUNK = 16_384
/** The hash depends on the last 32 characters only, so it need not see the start of a chunk. */
const WINDOW = 32
/** Ten zero bits end a chunk, which happens once in 1,024 characters. */
const BOUNDARY = 0xffc00000

const GEAR = Int32Array.from({ length: 256 }, (_, byte) => {
  const mixed = Math.imul(byte + 1, 0x9e3779b1)
  return Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b)
})

function chunkEnd(text: string, start: number): number {
  const limit = Math.min(text.length, start + MAX_CHUNK)
  let hash = 0
  for (let index = start + MIN_CHUNK - WINDOW; index < limit; index++) {
    hash = ((hash << 1) + (GEAR[text.charCodeAt(index) & 0xff] as number)) | 0
    if ((hash & BOUNDARY) === 0 && index >= start + MIN_CHUNK) return index + 1
  }
  return limit
}

/** Cuts text where its content says to, so that an insertion changes the chunks near it and no others. */
export function chunkText(text: string): string[] {
  const chunks: string[] = []
  for (let start = 0; start < text.length; ) {
    let end = chunkEnd(text, start)
    // Half of a surrogate pair would be replaced on its way into the store.
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++
    chunks.push(text.slice(start, end))
    start = end
  }
  return chunks
}
