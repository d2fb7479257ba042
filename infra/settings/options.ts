import type { Settings } from '../../shared/runtime/settings.js'

/** Settings given in code. Those left out come from the environment, else from their defaults. */
export type SettingOptions = Partial<Settings>
