import { z } from 'zod'
import { answerText, callText, quote } from '../../../shared/client/summary/answer-text.js'
import { costText, joined, sessionLine } from '../../../shared/client/summary/figures.js'
import * as routes from '../../../shared/protocol/routes/find.js'
import { defineTool, offset } from '../tool.js'

export const findRuns = defineTool({
  name: 'find_runs',
  description:
    'List runs, the newest first. For failed ones, give status "error". All filters that are given must hold.',
  route: routes.listSessions,
  input: { ...routes.listSessions.query.shape, limit: z.number().int().min(1).max(200).default(20), offset },
  async run(client, args) {
    const { offset, ...query } = args
    const { sessions, nextCursor } = await client.listSessions(query)
    return answerText({
      lines: sessions.length > 0 ? sessions.map(sessionLine) : ['No run matches.'],
      offset,
      rest: (offset) => callText('find_runs', { ...args, offset }),
      last: nextCursor ? `More runs match. Call ${callText('find_runs', { ...query, cursor: nextCursor })}` : undefined,
    })
  },
})

function groupLine(group: routes.StatsGroup): string {
  const { key, time, latencyMs } = group
  return joined(
    `${quote(key)}: ${group.sessions} runs`,
    time !== undefined && `from ${time}`,
    `${group.llmCalls} model calls`,
    `${group.toolCalls} tool calls`,
    `${group.errors} of ${group.count} failed`,
    `${group.totalTokens} tokens`,
    costText(group.cost, group.unpricedCalls),
    latencyMs && `p50 ${latencyMs.p50} ms, p95 ${latencyMs.p95} ms`,
  )
}

export const getStats = defineTool({
  name: 'get_stats',
  description:
    'Counts, failures, tokens, cost and latency of the runs that match, by day, hour, model, agent, user or tool.',
  route: routes.getStats,
  input: { ...routes.getStats.query.shape, offset },
  async run(client, args) {
    const { offset, ...query } = args
    const { groups, truncated } = await client.getStats(query)
    return answerText({
      lines: groups.length > 0 ? groups.map(groupLine) : ['No run matches.'],
      offset,
      rest: (offset) => callText('get_stats', { ...args, offset }),
      last: truncated ? 'Groups past the limit are left out. Raise limit, or call again with a filter.' : undefined,
    })
  },
})
