import { z } from 'zod'
import { ApiError, type Client, type Replay, type SessionDiff } from '../../../shared/client/index.js'
import { answerText, callText, quote, toJson } from '../../../shared/client/summary/answer-text.js'
import { costText, joined } from '../../../shared/client/summary/figures.js'
import { getDiffSummary, replayRequestSchema, startReplay } from '../../../shared/protocol/routes/replay.js'
import { defineTool, offset, sessionId } from '../tool.js'

/** Under the minute after which MCP clients give up on a call by default. */
const WAIT_SECONDS = 45
const EXCERPT = 600
const MAX_NOTES = 10

type Difference = SessionDiff['nodes'][number]['excerpts'][number]

function differenceLines({ aspect, summary, spanA, spanB, excerpt }: Difference): string[] {
  const head = joined(
    `${aspect}: ${quote(summary)}`,
    spanA && `spanId ${quote(spanA, 1024)} in the first run`,
    spanB && `spanId ${quote(spanB, 1024)} in the second`,
  )
  if (!excerpt) return [head]
  return [head, `  at ${quote(excerpt.path)}: ${quote(excerpt.a, EXCERPT)} became ${quote(excerpt.b, EXCERPT)}`]
}

function divergenceLines({ firstDivergence }: SessionDiff): string[] {
  return firstDivergence ? ['First divergence:', ...differenceLines(firstDivergence)] : ['Both runs did the same.']
}

export const diffRuns = defineTool({
  name: 'diff_runs',
  description:
    'Compare two runs, such as a run and its replay: the totals, the first divergence, and each changed node.',
  route: getDiffSummary,
  input: { sessionId, otherSessionId: sessionId.describe('The run to compare it with.'), offset },
  async run(client, args) {
    const diff = await client.getDiffSummary(args.sessionId, args.otherSessionId)
    const totals = [diff.a, diff.b].map(({ sessionId, status, tokens = 0, durationMs = 0, cost }) =>
      joined(`Run ${toJson(sessionId)}: ${status}`, `${tokens} tokens`, `${durationMs} ms`, costText(cost)),
    )
    const changed = diff.nodes.filter(({ change }) => change !== 'same')
    const nodes = changed.flatMap(({ label, change, excerpts }) => [
      `Node ${quote(label)}: ${change}`,
      ...excerpts.flatMap(differenceLines),
    ])
    return answerText({
      lines: [
        ...totals,
        ...divergenceLines(diff),
        `${diff.nodes.length - changed.length} nodes are the same.`,
        ...nodes,
      ],
      offset: args.offset,
      rest: (offset) => callText('diff_runs', { ...args, offset }),
    })
  },
})

function replayLines(replay: Replay): string[] {
  const { status, calls, reason, stoppedAt, result } = replay
  const count = ({ model, tool }: Replay['calls']['live']): string => `${model} model calls and ${tool} tool calls`
  const notes = [
    ...replay.warnings.map((warning) => `Warning: ${quote(warning, EXCERPT)}`),
    ...replay.inherited.map(({ replayId, edited }) => `In force from replay ${toJson(replayId)}: ${quote(edited)}`),
  ]
  return [
    `The replay is run ${toJson(replay.sessionId)}: ${status}`,
    `Injected ${count(calls.injected)}. Ran ${count(calls.live)}.`,
    status === 'completed' && !replay.reachedEnd && 'It did not reach the end of the run.',
    reason !== undefined && `Reason: ${quote(reason, 2 * EXCERPT)}`,
    stoppedAt &&
      `Stopped before ${quote(stoppedAt.name)} with ${quote(stoppedAt.args, EXCERPT)}, id ${quote(stoppedAt.id)}`,
    result !== undefined && `Result: ${quote(result, EXCERPT)}`,
    ...notes.slice(0, MAX_NOTES),
    notes.length > MAX_NOTES && `${notes.length - MAX_NOTES} more warnings and earlier edits are in the console.`,
  ].filter((line) => typeof line === 'string')
}

/** A key may have `control` without `read`, and its replay has run all the same. */
async function compare(client: Client, { replayOf, sessionId }: Replay): Promise<string[]> {
  try {
    return divergenceLines(await client.getDiffSummary(replayOf, sessionId))
  } catch (error) {
    if (error instanceof ApiError) return [`Not compared: ${quote(error.message)}`]
    throw error
  }
}

// Named one by one, so that neither `allowTools` nor a later field of that kind can reach an assistant.
const { from, nodeId, cascade, variables, systemPrompt, model, toolResults, fresh, base, strict, rerunTools } =
  replayRequestSchema.shape

/** The route's own schema for an object has no form in JSON Schema. */
const record = z.record(z.string(), z.unknown()).optional()

export const replayRun = defineTool({
  name: 'replay_run',
  description: `Run a recorded run again on the agent's worker, as a new run: whole, or from one call. Recorded calls \
are injected, and a model is asked only where its input changed, which costs money. It stops before any new side \
effect. Restart the worker first if you changed its code.`,
  route: startReplay,
  input: {
    sessionId,
    ...{ from, nodeId, cascade, systemPrompt, model, fresh, base, strict },
    variables: record.describe(variables.description ?? ''),
    toolResults: record.describe(toolResults.description ?? ''),
    rerunTools: rerunTools.describe('readOnly tools to run although they are recorded, such as one that you fixed.'),
  },
  async run(client, { sessionId, ...request }) {
    const { replayId } = await client.startReplay(sessionId, request)
    const replay = await client.getReplay(replayId, { wait: WAIT_SECONDS })
    const ended = replay.status === 'completed' || replay.status === 'failed'
    const diff = callText('diff_runs', { sessionId, otherSessionId: replay.sessionId })
    const advice = [
      ended
        ? `For every difference: ${diff}`
        : `It has not ended; do not start it again. Follow it with ${callText('get_run', { sessionId: replay.sessionId })}`,
      'A worker runs the code that it started with. Restart it to load changed code.',
    ]
    if (replay.stoppedAt?.kind === 'tool') {
      advice.push('Only a person can allow that call. To go on without running it, give its result in toolResults.')
    }
    const lines = [...replayLines(replay), ...(ended ? await compare(client, replay) : [])]
    return answerText({ lines, rest: () => diff, advice })
  },
})
