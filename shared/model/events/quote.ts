const ESCAPES = Array.from({ length: 0x5d }, (_, code) => JSON.stringify(String.fromCharCode(code)).slice(1, -1))
/** Shorter than this, a text is not worth copying. */
const LONG = 64
/** With more than a few escapes, and one in every so many characters, `JSON.stringify` is quicker. */
const DENSE = { after: 16, oneIn: 32 }

const words = new Int32Array(16 * 1024)
const bytes = Buffer.from(words.buffer)

const needsEscape = (code: number): boolean => code < 0x20 || code === 0x22 || code === 0x5c

function quoteShort(text: string): string {
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at)
    // From 0xd800 on it may be half of a pair.
    if (needsEscape(code) || code >= 0xd800) return JSON.stringify(text)
  }
  return `"${text}"`
}

/** Whether any of four bytes is a control character, a quote or a backslash: the subtraction borrows only then. */
function mayNeedEscape(word: number): boolean {
  const borrows = (word - 0x20202020) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101)
  return (borrows & ~word & 0x80808080) !== 0
}

/** Looks at the low bytes of four characters at a time, and at the characters themselves only where it has to. */
function quoteLong(text: string): string {
  const length = bytes.write(text, 'latin1')
  let json = '"'
  let copied = 0
  let escapes = 0
  for (let start = 0; start < length; start += 4) {
    if (!mayNeedEscape(words[start >> 2] ?? 0)) continue
    for (let at = start; at < start + 4 && at < length; at++) {
      const code = text.charCodeAt(at)
      if (!needsEscape(code)) continue
      if (++escapes > DENSE.after + at / DENSE.oneIn) return JSON.stringify(text)
      json += text.slice(copied, at) + ESCAPES[code]
      copied = at + 1
    }
  }
  return `${json}${text.slice(copied)}"`
}

/** A string as `JSON.stringify` writes it, which on Node 20 takes two to five times as long for prose. */
export function quote(text: string): string {
  if (text.length < LONG) return quoteShort(text)
  return text.length <= bytes.length && text.isWellFormed() ? quoteLong(text) : JSON.stringify(text)
}
