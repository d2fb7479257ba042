import { Graph, layout } from '@dagrejs/dagre'

export const BOX = { width: 236, height: 64 }

/** Where a graph's boxes go, in the order given, and the SVG paths between them. */
export interface GraphLayout {
  width: number
  height: number
  corners: { x: number; y: number }[]
  edges: { from: number; to: number; path: string }[]
}

/** Lays a graph out from top to bottom. `parents[i]` lists the boxes that lead to box `i`. */
export function layOutGraph(parents: number[][]): GraphLayout {
  const graph = new Graph().setGraph({ nodesep: 24, ranksep: 44, marginx: 20, marginy: 20 })
  for (const box of parents.keys()) graph.setNode(String(box), { ...BOX })
  const links = parents.flatMap((sources, to) => sources.map((from) => ({ from, to })))
  // Dagre puts the edge that was added last on the left.
  for (const { from, to } of links.toReversed()) graph.setEdge(String(from), String(to), {})
  layout(graph)

  const corners = parents.map((_, box) => {
    const { x = 0, y = 0 } = graph.node(String(box))
    return { x: x - BOX.width / 2, y: y - BOX.height / 2 }
  })
  const edges = links.map(({ from, to }) => {
    const [source, target] = [graph.node(String(from)), graph.node(String(to))]
    const bends: { x: number; y: number }[] = graph.edge(String(from), String(to)).points.slice(2, -2)
    const start = { x: source.x, y: source.y + BOX.height / 2 }
    return { from, to, path: curveThrough([start, ...bends, { x: target.x, y: target.y - BOX.height / 2 - 1 }]) }
  })
  const { width = 0, height = 0 } = graph.graph()
  return { width, height, corners, edges }
}

function curveThrough(points: { x: number; y: number }[]): string {
  const pieces = points.map(({ x, y }, index) => {
    const previous = points[index - 1]
    if (!previous) return `M${x},${y}`
    const middle = (previous.y + y) / 2
    return `C${previous.x},${middle} ${x},${middle} ${x},${y}`
  })
  return pieces.join(' ')
}
