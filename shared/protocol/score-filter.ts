import { z } from 'zod'

const NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i
const MAX_NAMES = 20

/** What a score must have: a value that compares so, or this label. */
export interface ScoreCondition {
  operator: '<' | '<=' | '>' | '>=' | '='
  value?: number
  label?: string
}

/** Reads `<0.5`, `>=0.5`, `1` or a label. A leading `=` makes the rest literal. Undefined for a comparison with no number. */
export function readScoreCondition(text: string): ScoreCondition | undefined {
  const [, operator = '=', rest = ''] = /^([<>]=?|=)?(.*)$/s.exec(text) ?? []
  const value = NUMBER.test(rest.trim()) && Number.isFinite(Number(rest)) ? Number(rest) : undefined
  if (operator === '=') return { operator, value, label: rest }
  return value === undefined ? undefined : { operator: operator as ScoreCondition['operator'], value }
}

/** Splits what a person types, such as `quality<0.5` or `tone=rude`, into a name and a condition. */
export function splitScoreFilter(text: string): [name: string, condition: string] | undefined {
  const [, name = '', rest = ''] = /^([^<>=]+)=?(.+)$/s.exec(text) ?? []
  const condition = rest.trim()
  return /[<>=]./s.test(text) && name.trim() && readScoreCondition(condition) ? [name.trim(), condition] : undefined
}

export const scoreFilterSchema = z
  .record(
    z.string(),
    z.string().refine(readScoreCondition, 'must be a comparison with a number, such as <0.5 or >=0.5, or a label'),
    'must be written score.<name>=<condition>',
  )
  // "score.quality>=0.5" arrives as the name "quality>", which would match nothing in silence.
  .refine((pairs) => !Object.keys(pairs).some((name) => /[<>]$/.test(name)), 'needs "=" first: score.quality=>=0.5')
  .refine((pairs) => Object.keys(pairs).length <= MAX_NAMES, `may have at most ${MAX_NAMES} names`)
