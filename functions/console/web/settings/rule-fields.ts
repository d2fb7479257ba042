import type { Rule, RuleDefinition } from '../../../../shared/protocol/routes/rules.js'
import { METADATA } from '../runs/filters.js'

/** A rule as the form holds it. */
export type RuleFields = Record<
  'name' | 'metric' | 'score' | 'side' | 'limit' | 'currency' | 'minSamples' | 'per' | 'window' | 'action' | 'filter',
  string
>

export const SCORE = 'score:'

export const NEW_RULE: RuleFields = {
  name: '',
  metric: 'cost',
  score: '',
  side: 'above',
  limit: '',
  currency: '',
  minSamples: '',
  per: 'session',
  window: '',
  action: 'notify',
  filter: '',
}

/** A filter as `name=value`, with the names that the list of runs has in its address. */
export function filterLines({ tag = [], metadata = {}, ...rest }: RuleDefinition['filter'] = {}): string[] {
  return [
    ...Object.entries(rest).map(([name, value]) => `${name}=${value}`),
    ...[tag].flat().map((value) => `tag=${value}`),
    ...Object.entries(metadata).map(([key, value]) => `${METADATA}${key}=${value}`),
  ]
}

function readFilter(text: string): RuleDefinition['filter'] {
  const lines = text.split('\n').filter((line) => line.trim())
  if (lines.length === 0) return undefined
  const tags: string[] = []
  const metadata = new Map<string, string>()
  const rest = new Map<string, string>()
  for (const line of lines) {
    const [, name, value] = /^\s*([^=]+?)\s*=\s*(.+?)\s*$/.exec(line) ?? []
    if (!name || !value) throw new Error(`Write the filter ${JSON.stringify(line)} as name=value.`)
    const [pairs, key] = name.startsWith(METADATA) ? [metadata, name.slice(METADATA.length)] : [rest, name]
    if (name === 'tag') tags.push(value)
    else if (pairs.has(key)) throw new Error(`The filter has ${name} twice. Only tag may be repeated.`)
    else pairs.set(key, value)
  }
  return {
    tag: tags.length > 1 ? tags : tags[0],
    metadata: metadata.size > 0 ? Object.fromEntries(metadata) : undefined,
    ...Object.fromEntries(rest),
  }
}

export function toFields({ name, metric, above, below, per, window, action, ...rule }: Rule): RuleFields {
  const isScore = metric.startsWith(SCORE)
  return {
    name,
    metric: isScore ? SCORE : metric,
    score: isScore ? metric.slice(SCORE.length) : '',
    side: above === undefined ? 'below' : 'above',
    limit: String(above ?? below),
    currency: rule.currency ?? '',
    minSamples: String(rule.minSamples ?? ''),
    per,
    window: window ?? '',
    action,
    filter: filterLines(rule.filter).join('\n'),
  }
}

/** Whether the form shows a field. What a hidden one holds is not sent. */
export function applies(field: keyof RuleFields, { metric, per }: RuleFields): boolean {
  if (field === 'score') return metric === SCORE
  if (field === 'currency') return metric === 'cost'
  if (field === 'minSamples') return metric === SCORE || metric === 'errorRate'
  return field !== 'window' || per !== 'session'
}

/** The rule to send. The server checks it, and names what is wrong. */
export function toDefinition(fields: RuleFields): RuleDefinition {
  const given = (field: keyof RuleFields): string | undefined =>
    (applies(field, fields) && fields[field].trim()) || undefined
  return {
    metric: fields.metric + (given('score') ?? ''),
    [fields.side]: Number(fields.limit),
    currency: given('currency')?.toUpperCase(),
    minSamples: given('minSamples') && Number(fields.minSamples),
    per: fields.per,
    window: given('window'),
    action: fields.action,
    filter: readFilter(fields.filter),
  } as RuleDefinition
}
