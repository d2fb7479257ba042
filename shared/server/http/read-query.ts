import type { Context } from 'hono'
import { z } from 'zod'
import { storableText } from '../../model/events/storable.js'
import { clip } from '../../model/trace/fields.js'
import { TracewireError } from '../../runtime/errors.js'

const MAX_WARNINGS = 10

const unwrap = (field: unknown): unknown => (field instanceof z.ZodOptional ? field.unwrap() : field)
const takesList = (field: unknown): boolean =>
  field instanceof z.ZodArray || (field instanceof z.ZodUnion && field.options.some(takesList))

/**
 * A request's parameters as its schema takes them, and the names that the schema lacks. A field that is a record
 * gathers `field.key=value`, and one that takes a list gathers repeats.
 */
export function readQuery(c: Context, { shape }: z.ZodObject): { given: object; unknown: string[] } {
  const fieldOf = (name: string): unknown => (Object.hasOwn(shape, name) ? unwrap(shape[name]) : undefined)
  const given: Record<string, unknown> = {}
  const records: Record<string, Record<string, unknown>> = {}
  const unknown: string[] = []
  for (const [name, sent] of Object.entries(c.req.queries())) {
    // A form sends its unused fields empty, so an empty parameter counts as absent.
    const values = sent.filter((value) => value !== '').map((value) => storableText(value))
    if (values.length === 0 || name === 'token') continue
    const [, record = '', key = ''] = /^(\w+)\.(.+)$/s.exec(storableText(name)) ?? []
    if (fieldOf(name)) given[name] = takesList(fieldOf(name)) ? values : values[0]
    // zod would drop this one key, and the filter with it, in silence.
    else if (fieldOf(record) instanceof z.ZodRecord && key !== '__proto__')
      records[record] = { ...records[record], [key]: values[0] }
    else unknown.push(name)
  }
  return { given: { ...records, ...given }, unknown }
}

const loosely = (name: string): string => name.toLowerCase().replace(/[_-]/g, '')

/** A warning for each unknown parameter. Throws a 400 for one that is a real one but for case, `_` or `-`. */
export function warnOfUnknown(unknown: string[], { shape }: z.ZodObject): string[] {
  const real = new Map(Object.keys(shape).map((name) => [loosely(name), name]))
  const quoted = (name: string): string => JSON.stringify(clip(name, 100))
  for (const name of unknown) {
    const [head = ''] = name.split('.', 1)
    const meant = real.get(loosely(head))
    if (meant === undefined || meant === head) continue
    const message = `Bad parameter ${quoted(name)}: did you mean ${quoted(meant + name.slice(head.length))}?`
    throw new TracewireError('invalid', 'invalid_parameter', message)
  }
  return unknown.slice(0, MAX_WARNINGS).map((name) => `The parameter ${quoted(name)} is unknown, and was ignored.`)
}
