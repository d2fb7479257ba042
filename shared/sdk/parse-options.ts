import type { z } from 'zod'
import { SdkError } from './sdk-error.js'

/** Checks what `caller` was given. Throws an error with the code `invalid_options` that names each wrong field. */
export function parseOptions<Schema extends z.ZodType>(
  caller: string,
  schema: Schema,
  given: unknown,
): z.output<Schema> {
  const parsed = schema.safeParse(given)
  if (parsed.success) return parsed.data
  const problems = parsed.error.issues.map(({ path, message }) => [path.join('.'), message].filter(Boolean).join(': '))
  throw new SdkError('invalid_options', `${caller}: ${problems.join('; ')}`)
}
