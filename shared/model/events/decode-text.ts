/** The encoding of JSON text, by its first two bytes. */
export function detectEncoding([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le'
  if (first === 0xfe && second === 0xff) return 'utf-16be'
  // JSON starts with an ASCII character, so a zero byte beside it means UTF-16 saved without a mark.
  if (first !== 0 && second === 0) return 'utf-16le'
  return first === 0 && second ? 'utf-16be' : 'utf-8'
}

/**
 * JSON text as people save it: UTF-8 or UTF-16, with or without a byte-order mark.
 * Undefined if the bytes are neither, since a guessed code page would silently change the text.
 */
export function decodeText(bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder(detectEncoding(bytes), { fatal: true }).decode(bytes)
  } catch {
    return undefined
  }
}
