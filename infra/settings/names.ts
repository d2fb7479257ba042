const UNPREFIXED = new Set(['port', 'host', 'natsUrl', 'databaseUrl'])

/** `maxDepth` is `--max-depth`. */
export function flagName(key: string): string {
  return `--${key.replace(/[A-Z]/g, '-$&').toLowerCase()}`
}

/** `maxDepth` is `TRACEWIRE_MAX_DEPTH`. The names that hosting platforms set have no prefix. */
export function variableName(key: string): string {
  return (UNPREFIXED.has(key) ? '' : 'TRACEWIRE_') + key.replace(/[A-Z]/g, '_$&').toUpperCase()
}
