import type { SessionDiff, Side } from '../../../shared/model/diff/diff-schema.js'
import { inChunks, listJson } from '../../../shared/server/http/send-json.js'

/** An object that has fields, left open for more. */
const opened = (fields: object): string => JSON.stringify(fields).slice(0, -1)

function* sideJson(name: 'a' | 'b', side: Side | undefined): Generator<string> {
  if (!side) return
  const { prompts, toolCalls, ...rest } = side
  yield `,"${name}":${opened(rest)},"prompts":`
  yield* listJson(prompts)
  yield ',"toolCalls":'
  yield* listJson(toolCalls)
  yield '}'
}

function* pieces({ nodes, ...rest }: SessionDiff): Generator<string> {
  yield `${opened(rest)},"nodes":[`
  for (const [index, { a, b, ...node }] of nodes.entries()) {
    yield (index > 0 ? ',' : '') + opened(node)
    yield* sideJson('a', a)
    yield* sideJson('b', b)
    yield '}'
  }
  yield ']}'
}

/** A diff as JSON text, call by call: with every prompt in full, it grows with the square of a loop's length. */
export async function* diffJson(diff: SessionDiff): AsyncGenerator<string> {
  yield* inChunks(pieces(diff))
}

/** A diff without its calls' input and output. */
export function summarise(diff: SessionDiff): SessionDiff {
  const bare = (calls: Side['prompts']): Side['prompts'] => calls.map(({ input: _, output: __, ...call }) => call)
  const brief = (side: Side | undefined): Side | undefined =>
    side && { ...side, prompts: bare(side.prompts), toolCalls: bare(side.toolCalls) }
  return { ...diff, nodes: diff.nodes.map((node) => ({ ...node, a: brief(node.a), b: brief(node.b) })) }
}
