import { projectSchema } from '../../shared/model/events/session-key.js'
import type { RetentionPolicy } from './select-expired.js'

/** Beyond this, a date that far back is no longer one that Postgres can hold. */
const MAX_DAYS = 365_000

function refuse(text: string, problem: string): never {
  const example = 'Write days for all projects, for each, or both: "30,audit=365,legal=forever".'
  throw new Error(`TRACEWIRE_RETENTION_DAYS cannot be ${JSON.stringify(text)}: ${problem}. ${example}`)
}

/** Reads the `retentionDays` setting. It decides what is deleted, so anything doubtful is refused, 0 included. */
export function parsePolicy(text = ''): RetentionPolicy {
  const entries = new Map<string | undefined, number>()
  for (const entry of text.split(',').filter((part) => part.trim() !== '')) {
    const [value = '', project, ...extra] = entry
      .split('=')
      .map((part) => part.trim())
      .reverse()
    if (extra.length > 0 || (project !== undefined && !projectSchema.safeParse(project).success)) {
      refuse(text, `"${entry.trim()}" does not begin with a project's name`)
    }
    const days = /^\d*\.?\d+$/.test(value) ? Number(value) : 0
    if (value !== 'forever' && !(days > 0 && days <= MAX_DAYS)) {
      refuse(text, `"${value}" is not a number of days above 0 and up to ${MAX_DAYS}`)
    }
    if (entries.has(project)) refuse(text, `${project ?? 'the default'} is given twice`)
    entries.set(project, value === 'forever' ? Infinity : days)
  }
  const named = [...entries].filter((entry): entry is [string, number] => entry[0] !== undefined)
  return { byProject: new Map(named), otherwise: entries.get(undefined) ?? Infinity }
}
