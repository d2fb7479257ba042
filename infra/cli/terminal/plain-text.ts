/** Control characters, which start escape sequences, and the marks that reorder or break a line. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu

const spelledOut = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`

/** Users' text made safe for a terminal. Line feeds and tabs stay; other control characters are spelt out. */
export function plainText(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(UNSAFE, (found) => ('\n\t'.includes(found) ? found : spelledOut(found)))
}

/** Like {@link plainText}, on one line of at most `width` characters. */
export function plainLine(text: string, width = Number.POSITIVE_INFINITY): string {
  const characters = [
    ...plainText(
      text
        .replace(/\s+/g, ' ')
        .trim()
        .slice(0, width * 2 + 2),
    ),
  ]
  return characters.length > width ? `${characters.slice(0, width - 1).join('')}…` : characters.join('')
}

/** JSON text made safe for a terminal, with the same value: `JSON.stringify` leaves C1 controls raw. */
export function plainJsonText(json: string): string {
  return json.replace(UNSAFE, (found) => (found === '\n' ? found : spelledOut(found)))
}

/** A value as JSON that is safe for a terminal. */
export function plainJson(value: unknown, indent?: number): string {
  return plainJsonText(JSON.stringify(value, null, indent))
}
