import type { Command } from 'commander'
import type { SessionFilter } from '../../../shared/client/index.js'

const FILTERS = [
  ['status', 'status', '--status <status>', 'planning, running, paused, completed, error, aborted or stale'],
  ['userId', 'user', '--user <id>', "only this user's"],
  ['agentId', 'agent', '--agent <id>', "only this agent's"],
  ['conversationId', 'conversation', '--conversation <id>', 'only those of this conversation'],
  ['app', 'app', '--app <name>', "only this app's"],
  ['model', 'model', '--model <name>', 'only those that called this model'],
  ['tool', 'tool', '--tool <name>', 'only those that called this tool'],
  ['from', 'from', '--from <time>', 'started at or after this date or RFC 3339 time'],
  ['to', 'to', '--to <time>', 'started at or before this date or RFC 3339 time'],
  ['q', 'search', '-q, --search <text>', 'with this text in an input, an output or an error'],
] as const

export type FilterOptions = Partial<Record<(typeof FILTERS)[number][1], string>>

/** Adds a flag for each filter of the session list. */
export function addFilterFlags(command: Command): Command {
  for (const [, , flag, description] of FILTERS) command.option(flag, description)
  return command
}

/** The filters that were given, under the API's names. */
export function readFilter(options: FilterOptions): SessionFilter {
  const given = FILTERS.filter(([, option]) => options[option] !== undefined)
  return Object.fromEntries(given.map(([parameter, option]) => [parameter, options[option]]))
}
