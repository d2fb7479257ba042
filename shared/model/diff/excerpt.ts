import { asObject, type Fields } from '../trace/fields.js'
import type { Excerpt } from './diff-schema.js'

export type { Excerpt }

const CHARS_BEFORE = 40
const EXCERPT_CHARS = 160

/** What does not count as a difference. */
export interface CompareOptions {
  /** Whether to leave a field out. */
  skip?(key: string, holder: Fields): boolean
  /** Rewrites two texts that differ before they are compared again, for instance to blank out a clock. */
  normalise?(text: string): string
}

interface Place {
  path: string
  a: unknown
  b: unknown
}

const stepTo = (key: string): string => (/^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`)

function findInLists(a: unknown[], b: unknown[], options: CompareOptions): Place | undefined {
  for (let at = 0; at < Math.max(a.length, b.length); at++) {
    const place = find(a[at], b[at], options)
    if (place) return { ...place, path: `[${at}]${place.path}` }
  }
  return undefined
}

function findInFields(a: Fields, b: Fields, options: CompareOptions): Place | undefined {
  const read = (holder: Fields, key: string): unknown =>
    Object.hasOwn(holder, key) && !options.skip?.(key, holder) ? holder[key] : undefined
  for (const key of [...Object.keys(a), ...Object.keys(b).filter((key) => !Object.hasOwn(a, key))]) {
    const place = find(read(a, key), read(b, key), options)
    if (place) return { ...place, path: stepTo(key) + place.path }
  }
  return undefined
}

function find(a: unknown, b: unknown, options: CompareOptions): Place | undefined {
  if (a === b) return undefined
  if (Array.isArray(a) && Array.isArray(b)) return findInLists(a, b, options)
  const [left, right] = [asObject(a), asObject(b)]
  if (left && right) return findInFields(left, right, options)
  if (typeof a !== 'string' || typeof b !== 'string' || !options.normalise) return { path: '', a, b }
  return find(options.normalise(a), options.normalise(b), {})
}

/** Moves a cut off the middle of a surrogate pair. */
const wholeAt = (text: string, at: number): number => ((text.codePointAt(at - 1) ?? 0) > 0xffff ? at - 1 : at)

function cut(text: string, from: number): string {
  const [start, end] = [wholeAt(text, from), wholeAt(text, from + EXCERPT_CHARS)]
  return `${start > 0 ? '…' : ''}${text.slice(start, end)}${end < text.length ? '…' : ''}`
}

/** Text is shown as JSON, so that a space at its end or a line break can be seen, and "1" is not 1. */
function show(value: unknown, from: number): string | undefined {
  if (value === undefined) return undefined
  return typeof value === 'string' ? JSON.stringify(cut(value, from)) : cut(JSON.stringify(value), 0)
}

/**
 * Finds the first difference between two JSON values or texts, whatever the order of their keys, and copies nothing
 * but the excerpt. Undefined if they are equal.
 *
 * @example firstDifference({ to: ['Ann'] }, { to: ['Bob'] }) // { path: 'to[0]', a: '"Ann"', b: '"Bob"' }
 */
export function firstDifference(a: unknown, b: unknown, options: CompareOptions = {}): Excerpt | undefined {
  const place = find(a, b, options)
  if (!place) return undefined
  let shared = 0
  if (typeof place.a === 'string' && typeof place.b === 'string') while (place.a[shared] === place.b[shared]) shared++
  const from = Math.max(0, shared - CHARS_BEFORE)
  return { path: place.path.replace(/^\./, ''), a: show(place.a, from), b: show(place.b, from) }
}

/** An excerpt as lines for a person: where it is, then `- a` and `+ b`. */
export function excerptLines({ path, a = '(nothing)', b = '(nothing)' }: Excerpt): string[] {
  return [...(path ? [`at ${path}`] : []), `- ${a}`, `+ ${b}`]
}
