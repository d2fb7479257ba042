/** Where a JSON value ends, or where it is seen to be broken. */
export interface Measure {
  end: number
  broken?: true
}

const STRING_STOP = /["\\\n]/g

/** The quote that closes a string, or the line break or the end of the text that comes first. */
function stringEnd(text: string, opening: number): number {
  STRING_STOP.lastIndex = opening + 1
  for (let stop = STRING_STOP.exec(text); stop; stop = STRING_STOP.exec(text)) {
    if (stop[0] !== '\\') return stop.index
    if (text[stop.index + 1] !== '\n') STRING_STOP.lastIndex++
  }
  return text.length
}

/**
 * Measures the value at `start` without parsing it. Undefined if more text is needed to tell.
 * Unlike a parser it finds where a cut-off line of JSON Lines ends, so that the next line is not lost with it.
 */
export function measureValue(text: string, start: number, textIsWhole: boolean): Measure | undefined {
  let open = 0
  let previous = ''
  /** The end of the line before the first that looks like a record of its own. */
  let suspect: number | undefined
  for (let at = start; at < text.length; at++) {
    const character = text.charAt(at)
    if (open === 0 && at > start && ',]}\n'.includes(character)) return { end: at }
    if (character <= ' ') continue
    if (character === '"') {
      at = stringEnd(text, at)
      if (text[at] === '\n') return { end: suspect ?? at, broken: true }
      if (open === 0 && at < text.length) return { end: at + 1 }
    } else if (character === '{' || character === '[') {
      if (open++ > 0 && text[at - 1] === '\n') {
        suspect ??= at - 1
        if (!'[,:'.includes(previous)) return { end: suspect, broken: true }
      }
    } else if ((character === '}' || character === ']') && --open <= 0) return { end: at + 1 }
    previous = character
  }
  if (!textIsWhole) return undefined
  return open === 0 ? { end: text.length } : { end: suspect ?? text.length, broken: true }
}
