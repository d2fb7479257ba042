import { type Settings, settingsSchema } from '../../shared/runtime/settings.js'
import { flagName, variableName } from './names.js'

export const SETTING_KEYS = Object.keys(settingsSchema.shape) as (keyof Settings)[]

/** Their values may hold passwords, so no message repeats them. */
const SECRET = new Set<string>(['natsUrl', 'databaseUrl'])

/** An env file leaves blanks and carriage returns around values, and an empty one means "not set". */
function present(value: unknown): unknown {
  return typeof value === 'string' ? value.trim() || undefined : value
}

/**
 * The settings: what is given (a command's flags, or options in code), else the environment, else the default.
 * Other keys in `given` are ignored. Throws an error that names each bad value as it was given.
 */
export function readSettings(given: object = {}, env: Record<string, string | undefined> = process.env): Settings {
  const own = new Map(Object.entries(given).map(([key, value]) => [key, present(value)]))
  const values = Object.fromEntries(SETTING_KEYS.map((key) => [key, own.get(key) ?? present(env[variableName(key)])]))
  const result = settingsSchema.safeParse(values)
  if (result.success) return result.data
  const problems = result.error.issues.map(({ path, message }) => {
    const key = String(path[0])
    const name = own.get(key) === undefined ? variableName(key) : flagName(key)
    return `${name} ${SECRET.has(key) ? 'is not valid' : `cannot be ${JSON.stringify(values[key])}`}: ${message}`
  })
  throw new Error([...new Set(problems)].join('\n'))
}
