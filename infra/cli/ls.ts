import { type Command, Option } from 'commander'
import type { ListedSession } from '../../shared/client/index.js'
import { scoresText } from '../../shared/model/score-text.js'
import { SESSION_SORTS, type SessionSort } from '../../shared/protocol/routes/find.js'
import { wholeNumber } from './option-values.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { addFilterFlags, type FilterOptions, readFilter } from './remote/session-filters.js'
import { formatCost, formatCount, formatDuration, formatMoment } from './terminal/figures.js'
import { plainLine } from './terminal/plain-text.js'
import { print, printJson, tell } from './terminal/print.js'
import { table } from './terminal/table.js'

const HEADINGS = ['SESSION', 'STATUS', 'STARTED (UTC)', 'TIME', 'TOKENS', 'COST', 'AGENT', 'INPUT']

function toRow({ id, status, stale, startTime, resources, agentName, agentId, app, input }: ListedSession): string[] {
  const unpriced = resources.unpricedCalls > 0 ? `${resources.unpricedCalls} unpriced` : ''
  return [
    id,
    stale ? 'stale' : status,
    formatMoment(startTime),
    formatDuration(resources.durationMs),
    formatCount(resources.totalTokens),
    [formatCost(resources.cost), unpriced].filter(Boolean).join(', ') || '-',
    plainLine(agentName ?? agentId ?? app ?? '-', 24),
    plainLine(input ?? '', 48),
  ]
}

/** The last column is there only if some run has a score. */
function toTable(sessions: ListedSession[]): string[] {
  if (!sessions.some(({ scores }) => scores)) return table([HEADINGS, ...sessions.map(toRow)])
  const rows = sessions.map((session) => [...toRow(session), plainLine(scoresText(session.scores), 60)])
  return table([[...HEADINGS, 'SCORES'], ...rows])
}

export function registerLs(program: Command): void {
  addFilterFlags(remoteCommand(program, 'ls', 'list sessions, newest first', 'print an array of sessions'))
    .addOption(new Option('--sort <order>', 'the latest or largest comes first').choices(SESSION_SORTS))
    .option('-n, --limit <count>', 'how many to list', wholeNumber(1), 50)
    .action(async (options: RemoteOptions & FilterOptions & { limit: number; sort?: SessionSort }) => {
      const client = await connect(options)
      const sessions: ListedSession[] = []
      let more = false
      for await (const session of client.eachSession({ ...readFilter(options), sort: options.sort })) {
        more = sessions.length === options.limit
        if (more) break
        sessions.push(session)
      }
      if (options.json) await printJson(sessions)
      else if (sessions.length === 0) tell('No sessions found.')
      else await print(toTable(sessions).join('\n'))
      if (more) tell('There are more. Raise --limit to see them.')
    })
}
