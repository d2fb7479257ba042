import type { z } from 'zod'
import { TracewireError } from '../../runtime/errors.js'

/** Parses a request's input, or throws a 400 that names each wrong parameter or field. */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  noun: 'parameter' | 'field',
): z.output<Schema> {
  const parsed = schema.safeParse(input)
  if (parsed.success) return parsed.data
  const problems = parsed.error.issues
    .slice(0, 5)
    .map(({ path, message }) => `Bad ${path.length > 0 ? `${noun} "${path.join('.')}"` : 'request'}: ${message}`)
  throw new TracewireError('invalid', noun === 'field' ? 'invalid_body' : 'invalid_parameter', problems.join('; '))
}
