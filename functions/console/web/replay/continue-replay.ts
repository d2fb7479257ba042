import { firstDifference } from '../../../../shared/model/diff/excerpt.js'
import type { Chain } from '../../../../shared/model/trace/chain-schema.js'
import type { Replay, ReplayRequest } from '../../../../shared/protocol/routes/replay.js'
import { type ResultEdit, readResult } from './result-edit.js'
import type { Asked } from './use-start-replay.js'

/** What to do with the call at which a replay stopped. */
export type Choice = { allow: string } | { id: string; result: unknown }

/** Whether the stopped run has given an edited result, and so has it on record. */
function wasUsed(edit: ResultEdit, { toolCalls }: Chain): boolean {
  const call = toolCalls.filter(({ nodeId }) => nodeId === edit.place.nodeId)[edit.place.index]
  return call?.toolName === edit.name && !firstDifference(call.response, readResult(edit).value)
}

/** Where to start so that `rerunTools` reaches no call that lies behind. */
function startOf(stopped: Replay, { modelCalls }: Chain, asked?: Asked): ReplayRequest {
  const { nodeId, cascade, stoppedAt, rerunTools } = stopped
  const last = modelCalls.findLast((call) => call.nodeId === stoppedAt?.nodeId)
  if (rerunTools?.length && last) return { from: last.spanId, cascade }
  const wasWhole = asked && asked.request.nodeId === undefined && asked.request.from === undefined
  return wasWhole ? {} : { nodeId, cascade }
}

/**
 * The replay that goes on from a stopped one. It replays the stopped run itself, whose edits it inherits and whose
 * answers are injected. Asking the model again would cost twice, and might lead to another call than the one shown.
 *
 * @param chain The calls of the stopped run.
 * @param asked Its request, if known. Edited results that it had not reached come only from there.
 */
export function continueReplay(stopped: Replay, chain: Chain, choice: Choice, asked?: Asked): Asked {
  const { toolCalls } = chain
  const results = asked?.draft.results?.filter(
    (edit) => Object.hasOwn(asked.request.toolResults ?? {}, edit.id) && !wasUsed(edit, chain),
  )
  const given = (results ?? []).map((edit) => [edit.id, readResult(edit).value])
  if ('id' in choice) given.push([choice.id, choice.result])
  const allowTools = [...new Set([...(stopped.allowTools ?? []), ...('allow' in choice ? [choice.allow] : [])])]
  // A tool that has just repeated its side effect does not repeat it once more.
  const hasRepeated = (name: string): boolean =>
    allowTools.includes(name) && toolCalls.some(({ toolName, replayed }) => toolName === name && !replayed)
  const rerunTools = stopped.rerunTools?.filter((name) => !hasRepeated(name))
  const start = startOf(stopped, chain, asked)
  return {
    draft: { results, allowTools, rerunTools, cascade: stopped.cascade },
    request: {
      ...start,
      // A variable that was redacted in the stopped run's snapshot has to be given again.
      variables: stopped.stoppedAt?.nodeId === stopped.nodeId || !start.from ? asked?.request.variables : undefined,
      toolResults: given.length > 0 ? Object.fromEntries(given) : undefined,
      allowTools: allowTools.length > 0 ? allowTools : undefined,
      rerunTools: rerunTools?.length ? rerunTools : undefined,
    },
  }
}
