import { type Command, Option } from 'commander'
import {
  RULE_ACTIONS,
  RULE_METRICS,
  RULE_SCOPES,
  RULE_WINDOWS,
  type Rule,
  type RuleDefinition,
} from '../../shared/protocol/routes/rules.js'
import { finiteNumber, keyAndValue, wholeNumber } from './option-values.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { formatMoment } from './terminal/figures.js'
import { plainLine } from './terminal/plain-text.js'
import { print, printJson, tell } from './terminal/print.js'
import { table } from './terminal/table.js'

const HEADINGS = ['RULE', 'LIMIT', 'ACTION', 'FILTER', 'LAST FIRED (UTC)', 'NOT COUNTED']
const METADATA = 'metadata.'

type Filter = NonNullable<RuleDefinition['filter']>

function addFilter(text: string, filter: Filter = {}): Filter {
  const [key, value] = keyAndValue(text)
  if (key === 'tag') return { ...filter, tag: [filter.tag ?? [], value].flat() }
  if (!key.startsWith(METADATA)) return { ...filter, [key]: value }
  return { ...filter, metadata: { ...filter.metadata, [key.slice(METADATA.length)]: value } }
}

function limitOf({ metric, above, below, currency, per, window }: Rule): string {
  const limit = above === undefined ? `below ${below}` : `above ${above}`
  return [metric, limit, currency, `per ${per}`, window && `and ${window}`].filter(Boolean).join(' ')
}

function toRow(rule: Rule): string[] {
  const { name, action, filter, lastFiring, unpricedModels = [], otherCurrencies = [] } = rule
  const fired = lastFiring ? formatMoment(lastFiring.firedAt) : '-'
  const uncounted = [...unpricedModels, ...otherCurrencies].join(', ') || '-'
  return [name, limitOf(rule), action, filter ? JSON.stringify(filter) : '-', fired, uncounted]
}

async function set(name: string, { url, apiKey, json, ...definition }: RemoteOptions & RuleDefinition): Promise<void> {
  const rule = await (await connect({ url, apiKey })).putRule(name, definition)
  if (json) await printJson(rule)
  else tell(plainLine(`Saved ${name}: ${rule.action} at ${limitOf(rule)}.`))
}

async function list(options: RemoteOptions): Promise<void> {
  const { rules } = await (await connect(options)).listRules()
  if (options.json) await printJson(rules)
  else if (rules.length === 0) tell('There are no rules.')
  else await print(...table([HEADINGS, ...rules.map(toRow)]))
}

async function firings(name: string, options: RemoteOptions & { limit?: number }): Promise<void> {
  const log = (await (await connect(options)).listRuleFirings(name, { limit: options.limit })).firings
  const rows = log.map(({ firedAt, sessionId, message }) => [formatMoment(firedAt), sessionId, message])
  if (options.json) await printJson(log)
  else if (rows.length === 0) tell('The rule has not fired.')
  else await print(...table([['TIME (UTC)', 'SESSION', 'WHAT HAPPENED'], ...rows]))
}

async function remove(name: string, options: RemoteOptions): Promise<void> {
  await (await connect(options)).deleteRule(name)
  if (options.json) await printJson({ name })
  else tell('The rule is deleted.')
}

/** `tracewire rules`. */
export function registerRules(program: Command): void {
  const rules = program.command('rules').description('set limits that notify, pause or stop a run')
  remoteCommand(rules, 'set', 'add or replace a rule', 'print the rule')
    .argument('<rule>', 'its name')
    .requiredOption('--metric <name>', `${RULE_METRICS.join(', ')} or score:<name>`)
    .addOption(new Option('--per <scope>', 'what is counted together').choices(RULE_SCOPES).default('session'))
    .addOption(new Option('--window <length>', 'when the count starts again, in UTC').choices(RULE_WINDOWS))
    .option('--above <limit>', 'fire when the value is above this', finiteNumber())
    .option('--below <limit>', 'fire when the value is below this', finiteNumber())
    .addOption(new Option('--action <name>', 'what to do').choices(RULE_ACTIONS).default('notify'))
    .option('--filter <key=value>', 'count only such runs, as in environment=production; may be repeated', addFilter)
    .option('--currency <code>', 'of a cost (default: USD)')
    .option('--min-samples <count>', 'judge a rate or a score on no fewer than this', wholeNumber(1))
    .action(set)
  remoteCommand(rules, 'list', 'show the rules', 'print the rules').action(list)
  remoteCommand(rules, 'firings', 'show when a rule fired, newest first', 'print the firings')
    .argument('<rule>', 'its name')
    .option('--limit <count>', 'how many (default: 100)', wholeNumber(1))
    .action(firings)
  remoteCommand(rules, 'delete', 'delete a rule', 'print its name').argument('<rule>', 'its name').action(remove)
}
