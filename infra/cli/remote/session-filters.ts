import { type Command, InvalidArgumentError } from 'commander'
import type { SessionFilter } from '../../../shared/client/index.js'
import { splitScoreFilter } from '../../../shared/protocol/score-filter.js'
import { collect, keyAndValue } from '../option-values.js'

const FILTERS = [
  ['status', 'status', '--status <status>', 'planning, running, paused, completed, error, aborted or stale'],
  ['userId', 'user', '--user <id>', "only this user's"],
  ['agentId', 'agent', '--agent <id>', "only this agent's"],
  ['conversationId', 'conversation', '--conversation <id>', 'only those of this conversation'],
  ['app', 'app', '--app <name>', "only this app's"],
  ['experiment', 'experiment', '--experiment <id>', "only this experiment's runs, which are otherwise left out"],
  ['environment', 'environment', '--environment <name>', 'only those of this environment'],
  ['release', 'release', '--release <name>', 'only those of this release'],
  ['tag', 'tag', '--tag <name>', 'only those with this tag; may be repeated'],
  ['metadata', 'metadata', '--metadata <key=value>', 'only those with this metadata; may be repeated'],
  [
    'score',
    'score',
    '--score <condition>',
    "only those with a score such as 'quality<0.5' or tone=rude; may be repeated",
  ],
  ['minCost', 'minCost', '--min-cost <amount>', 'only those that cost at least this much'],
  ['minDurationMs', 'minDurationMs', '--min-duration-ms <ms>', 'only those that took at least this long'],
  ['model', 'model', '--model <name>', 'only those that called this model'],
  ['tool', 'tool', '--tool <name>', 'only those that called this tool'],
  ['from', 'from', '--from <time>', 'started at or after this date or RFC 3339 time'],
  ['to', 'to', '--to <time>', 'started at or before this date or RFC 3339 time'],
  ['timeZone', 'timeZone', '--time-zone <name>', 'IANA zone of the dates in --from and --to (default: UTC)'],
  ['q', 'search', '-q, --search <text>', 'with this text in an input, an output or an error'],
] as const

export type FilterOptions = Partial<Record<(typeof FILTERS)[number][1], unknown>>

function addPair(text: string, pairs: object = {}): object {
  const [key, value] = keyAndValue(text)
  return { ...pairs, [key]: value }
}

function addScore(text: string, conditions: object = {}): object {
  const [name, condition] = splitScoreFilter(text) ?? []
  if (name === undefined) throw new InvalidArgumentError("It must be like 'quality<0.5', 'quality>=0.5' or tone=rude.")
  if (Object.hasOwn(conditions, name)) throw new InvalidArgumentError('A score can have one condition.')
  return { ...conditions, [name]: condition }
}

/** Adds a flag for each filter of the session list. */
export function addFilterFlags(command: Command): Command {
  for (const [name, , flag, description] of FILTERS) {
    if (name === 'tag') command.option(flag, description, collect)
    else if (name === 'metadata') command.option(flag, description, addPair)
    else if (name === 'score') command.option(flag, description, addScore)
    else command.option(flag, description)
  }
  return command
}

/** The filters that were given, under the API's names. */
export function readFilter(options: FilterOptions): SessionFilter {
  const given = FILTERS.filter(([, option]) => options[option] !== undefined)
  return Object.fromEntries(given.map(([parameter, option]) => [parameter, options[option]]))
}
