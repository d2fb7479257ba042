const FINAL_TEXT = 0x81
/** In place of a length, these say that it follows in two bytes or in eight. */
const LENGTH_16 = 126
const LENGTH_64 = 127

const headerBytes = (length: number): number => (length < LENGTH_16 ? 2 : length < 0x10000 ? 4 : 10)

/** Texts as WebSocket frames in one buffer, which can then be written to any number of sockets as it is. */
export function textFrames(texts: readonly string[]): Buffer {
  const lengths = texts.map((text) => Buffer.byteLength(text))
  const frames = Buffer.allocUnsafe(lengths.reduce((sum, length) => sum + headerBytes(length) + length, 0))
  let at = 0
  for (const [index, length] of lengths.entries()) {
    const header = headerBytes(length)
    frames[at] = FINAL_TEXT
    frames[at + 1] = header === 2 ? length : header === 4 ? LENGTH_16 : LENGTH_64
    if (header === 4) frames.writeUInt16BE(length, at + 2)
    if (header === 10) frames.writeBigUInt64BE(BigInt(length), at + 2)
    at += header + frames.write(texts[index] as string, at + header)
  }
  return frames
}
