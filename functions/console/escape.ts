const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' }

/** Text for an element or a quoted attribute. */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character] ?? character)
}

/**
 * JSON text as an expression for a script element. It stays plain JSON unless a literal would not give the same
 * value: there a `__proto__` key sets the prototype, and deep nesting overflows the parser's stack.
 */
export function scriptValue(json: string, { deep = false } = {}): string {
  const expression = deep || json.includes('"__proto__"') ? `JSON.parse(${JSON.stringify(json)})` : json
  return expression.replace(/[<>\u2028\u2029]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
}
