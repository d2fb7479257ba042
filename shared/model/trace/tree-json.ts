import type { TraceNode } from './trace-schema.js'

/** A tree as pieces of JSON text. `JSON.stringify` recurses, and overflows the stack a few thousand levels down. */
export function* treeJson(root: TraceNode): Generator<string> {
  const pending: (TraceNode | string)[] = [root]
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (typeof next === 'string') yield next
    else if (!next.children) yield JSON.stringify(next)
    else {
      yield `${JSON.stringify({ ...next, children: undefined }).slice(0, -1)},"children":[`
      pending.push(']}')
      for (const [index, child] of next.children.toReversed().entries()) {
        if (index > 0) pending.push(',')
        pending.push(child)
      }
    }
  }
}
