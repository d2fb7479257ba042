/** A tree's spans, depth first, without its root. */
const below = ({ children = [] }) => children.flatMap((child) => [child, ...below(child)])

/** What a person sees of a run, from its session and its execution tree. */
export function describeRun(session, tree) {
  const spans = below(tree)
  const ofType = (type) => spans.filter((span) => span.type === type)
  return {
    ...session,
    output: tree.output,
    spans,
    calls: ofType('llm'),
    tools: ofType('tool').map(({ tool_name, input, output }) => ({
      name: tool_name,
      arguments: input,
      result: output,
    })),
    nodes: ofType('node').map(({ node_id }) => node_id),
  }
}
