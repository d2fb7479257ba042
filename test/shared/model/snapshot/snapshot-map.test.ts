import fc from 'fast-check'
import { expect, test } from 'vitest'
import { planNodes } from '../../../../shared/model/snapshot/plan-nodes.js'
import { SnapshotMap } from '../../../../shared/model/snapshot/snapshot-map.js'

const taken = (id, more) => ({ id, ts: '', contextRef: id, sessionId: 's', nodeIds: [], replayed: false, ...more })
const replay = (map, nodeId, id) => map.apply(taken(id, { after: nodeId, replayed: true }))
const idsOf = (map) => new Map([...map.starts].map(([node, { id }]) => [node, id]))

function recorded(nodes, ran = nodes.map(({ id }) => id)) {
  const map = new SnapshotMap({ nodes })
  for (const id of ran) {
    map.apply(taken(`before ${id}`, { nodeIds: [id] }))
    map.apply(taken(`after ${id}`, { after: id }))
  }
  return map
}

const DIAMOND = [
  { id: 'A', dependsOn: [] },
  { id: 'B', dependsOn: ['A'] },
  { id: 'C', dependsOn: ['A'] },
  { id: 'D', dependsOn: ['B', 'C'] },
]

/** Each node may depend on any earlier one, so the graph has no cycle. */
const graphs = fc
  .array(fc.array(fc.nat(), { maxLength: 3 }), { minLength: 1, maxLength: 12 })
  .map((picks) =>
    picks.map((parents, at) => ({ id: `n${at}`, dependsOn: at ? [...new Set(parents.map((n) => `n${n % at}`))] : [] })),
  )

const isBelow = (nodes, id, ancestor) =>
  nodes
    .find((node) => node.id === id)
    .dependsOn.some((parent) => parent === ancestor || isBelow(nodes, parent, ancestor))

test('on random graphs, a replay remaps children, clears deeper descendants and touches nothing else', () => {
  const property = fc.property(graphs, fc.array(fc.nat(), { maxLength: 12 }), (nodes, picks) => {
    const map = recorded(nodes)
    for (const [turn, pick] of picks.entries()) {
      const before = idsOf(map)
      const target = [...before.keys()][pick % before.size]
      replay(map, target, `result ${turn}`)
      const after = idsOf(map)
      for (const { id, dependsOn } of nodes) {
        const untouched = isBelow(nodes, id, target) ? undefined : before.get(id)
        expect(after.get(id)).toBe(dependsOn.includes(target) ? `result ${turn}` : untouched)
        expect(map.cleared.has(id)).toBe(!after.has(id))
        if (after.has(id)) continue
        expect(map.replayFirst(id)).not.toEqual([])
        for (const first of map.replayFirst(id)) expect(after.has(first) && isBelow(nodes, id, first)).toBe(true)
      }
    }
  })
  fc.assert(property, { seed: 5, numRuns: 200 })
})

test('on random graphs, a cascade runs each descendant once, after its parents, and each sees all its ancestors', () => {
  const property = fc.property(graphs, fc.nat(), (nodes, pick) => {
    const map = recorded(nodes)
    const target = nodes[pick % nodes.length].id
    const ancestors = (id) => nodes.map((node) => node.id).filter((other) => isBelow(nodes, id, other))
    const { steps, blocked } = planNodes(map, target, true)
    const order = steps.map(({ nodeId }) => nodeId)
    expect(blocked).toEqual([])
    expect(order).toEqual(nodes.map(({ id }) => id).filter((id) => id === target || isBelow(nodes, id, target)))
    for (const { nodeId, from, joins } of steps.slice(1)) {
      expect(order.slice(0, order.indexOf(nodeId))).toContain(from)
      expect([from, ...ancestors(from), ...joins]).toEqual(expect.arrayContaining(ancestors(nodeId)))
      expect(joins.filter((id) => order.indexOf(id) >= order.indexOf(nodeId))).toEqual([])
    }
    for (const nodeId of order) replay(map, nodeId, `result ${nodeId}`)
    expect([...map.cleared]).toEqual([])
  })
  fc.assert(property, { seed: 5, numRuns: 200 })
})

test('a join whose other parent never finished is blocked, with what depends on it', () => {
  const map = recorded([...DIAMOND, { id: 'E', dependsOn: ['D'] }], ['A', 'B'])
  expect(planNodes(map, 'B', true)).toEqual({
    steps: [{ nodeId: 'B', joins: [] }],
    blocked: [
      { nodeId: 'D', needs: 'C' },
      { nodeId: 'E', needs: 'C' },
    ],
  })
})

test('without a plan, a node depends on those that finished just before it began', () => {
  const map = new SnapshotMap(undefined)
  for (const step of ['+A', '-A', '+B', '+C', '-C', '-B', '+D', '-D']) {
    map.apply(taken(step, step[0] === '+' ? { nodeIds: [step[1]] } : { after: step[1] }))
  }
  expect(map.graph.nodes.map((id) => ({ id, dependsOn: map.graph.parentsOf(id).sort() }))).toEqual(DIAMOND)
})

test('a plan with a cycle still ends', () => {
  const map = recorded([
    { id: 'A', dependsOn: ['B', 'ghost'] },
    { id: 'B', dependsOn: ['A', 'B'] },
  ])
  expect(planNodes(map, 'A', true).steps.map(({ nodeId }) => nodeId)).toEqual(['A', 'B'])
})
