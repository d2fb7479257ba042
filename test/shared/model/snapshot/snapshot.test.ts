import { createHash } from 'node:crypto'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { storableValue } from '../../../../shared/model/events/storable.js'
import { chunkText } from '../../../../shared/model/snapshot/chunk-text.js'
import { mergeNode } from '../../../../shared/model/snapshot/merge-node.js'
import { readSnapshot } from '../../../../shared/model/snapshot/read-snapshot.js'
import { toSnapshot } from '../../../../shared/model/snapshot/snapshot.js'
import { SnapshotSplitter, sectionsOf } from '../../../../shared/model/snapshot/split-snapshot.js'
import { unrestorableIn } from '../../../../shared/model/snapshot/tagged.js'

const noise = (seed, length) =>
  createHash('shake256', { outputLength: length }).update(String(seed)).digest('base64').slice(0, length)
const stored = (context) => storableValue(JSON.parse(JSON.stringify(context)))

function splitAll(snapshots) {
  const splitter = new SnapshotSplitter()
  return snapshots.map((snapshot) => stored(splitter.split(sectionsOf(toSnapshot(snapshot)))))
}

describe('splitting and reading', () => {
  it('gives back every snapshot of a series, with its key order, whatever the store replaces', async () => {
    const text = fc.oneof(fc.string16bits({ maxLength: 3000, size: 'max' }), fc.fullUnicodeString({ size: 'large' }))
    const variables = fc.dictionary(fc.oneof(fc.string(), fc.constant('__proto__')), fc.oneof(text, fc.jsonValue()))
    const series = fc.array(fc.record({ variables, conversation: fc.array(text, { maxLength: 4 }) }), { maxLength: 4 })
    await fc.assert(
      fc.asyncProperty(series, async (snapshots) => {
        const contexts = splitAll(snapshots)
        for (const [index, snapshot] of snapshots.entries()) {
          const read = await readSnapshot(contexts[index], contexts.slice(0, index).reverse())
          expect(JSON.stringify(read)).toBe(JSON.stringify(toSnapshot(snapshot)))
        }
      }),
      { seed: 5, numRuns: 20 },
    )
  })

  it('never cuts a surrogate pair', () => {
    const chunks = chunkText(`x${'😀'.repeat(40_000)}`)
    expect(chunks.length).toBeGreaterThan(2)
    expect(chunks.every((chunk) => chunk.isWellFormed())).toBe(true)
  })

  it('stores only the neighbourhood of an insertion', () => {
    const text = noise('a', 500_000)
    const edited = `${text.slice(0, 1000)}inserted${text.slice(1000)}`
    const [, second] = splitAll([{ variables: { text } }, { variables: { text: edited } }])
    expect(JSON.stringify(second).length).toBeLessThan(25_000)
  })

  it('opens no earlier context that it does not need', async () => {
    const [context] = splitAll([{ variables: { a: noise('a', 5000) } }])
    const never = { [Symbol.iterator]: () => ({ next: () => expect.unreachable() }) }
    expect((await readSnapshot(context, never)).variables.a).toHaveLength(5000)
  })

  it('names a variable whose parts never arrived', async () => {
    const big = noise('a', 5000)
    const [, second] = splitAll([{ variables: { big } }, { variables: { big, small: 1 } }])
    const snapshot = await readSnapshot(second)
    expect(snapshot.variables.small).toBe(1)
    expect(unrestorableIn(snapshot)).toEqual([
      { path: 'variables.big', reason: expect.stringContaining('never arrived') },
    ])
  })

  it('reads a context posted by hand, and refuses a newer format or parts in a cycle', async () => {
    expect(await readSnapshot({ variables: { a: 1 }, conversation: 'x' })).toMatchObject({
      variables: { a: 1 },
      conversation: [],
    })
    await expect(readSnapshot({ tracewireSnapshot: 2 })).rejects.toThrow('newer SDK')
    await expect(readSnapshot({ tracewireSnapshot: 1, root: 'a', parts: { a: ['a'] } })).rejects.toThrow('too large')
  })
})

describe('mergeNode', () => {
  const a = { nodeId: 'A', result: 'a', said: [0] }
  const afterB = toSnapshot({
    variables: { b: 1, shared: 'from B' },
    conversation: ['a', 'b'],
    results: [a, { nodeId: 'B', result: 'b', wrote: ['b', 'shared', 'gone'], said: [1] }],
  })
  const afterC = toSnapshot({
    variables: { c: 2, shared: 'from C', gone: true },
    conversation: ['a', 'c1', 'c2'],
    results: [a, { nodeId: 'C', result: 'c', wrote: ['c', 'shared'], said: [1, 2] }],
  })

  it('gives a join the same state whichever branch was replayed', () => {
    const order = ['A', 'B', 'C']
    const joined = mergeNode(afterC, afterB, 'B', order)
    expect(joined.variables).toEqual({ b: 1, c: 2, shared: 'from C' })
    expect(joined.conversation).toEqual(['a', 'b', 'c1', 'c2'])
    expect(joined.results.map(({ nodeId, said }) => [nodeId, said])).toEqual([
      ['A', [0]],
      ['B', [1]],
      ['C', [2, 3]],
    ])
    expect(mergeNode(afterB, afterC, 'C', order)).toEqual(joined)
  })

  it('replaces what an earlier run of the node left, and changes neither input', () => {
    const joined = mergeNode(afterB, afterC, 'C')
    const before = structuredClone(joined)
    const again = toSnapshot({ conversation: ['a', 'new'], results: [a, { nodeId: 'B', result: 'new', said: [1] }] })
    const merged = mergeNode(joined, again, 'B')
    expect(merged.conversation).toEqual(['a', 'new', 'c1', 'c2'])
    expect(merged.results.map(({ result }) => result)).toEqual(['a', 'new', 'c'])
    expect(joined).toEqual(before)
  })
})
