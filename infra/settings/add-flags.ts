import type { Command } from 'commander'
import { type Settings, settingsSchema } from '../../shared/runtime/settings.js'
import { flagName, variableName } from './names.js'
import { SETTING_KEYS } from './read-settings.js'

/** Adds a flag for each of these settings. Hand the command's options to `readSettings`. */
export function addSettingFlags(command: Command, keys: readonly (keyof Settings)[] = SETTING_KEYS): Command {
  const defaults = settingsSchema.parse({})
  for (const key of keys) {
    const fallback = String(defaults[key] ?? '')
    const notes = [`env: ${variableName(key)}`, ...(fallback ? [`default: ${fallback}`] : [])]
    command.option(`${flagName(key)} <value>`, `${settingsSchema.shape[key].description} (${notes.join(', ')})`)
  }
  return command
}
