import { afterAll, beforeAll, expect, it } from 'vitest'
import { readSnapshot } from '../../../shared/model/snapshot/read-snapshot.js'
import { RecordingFold } from '../../../shared/model/snapshot/recording.js'
import { coreOf } from '../../../shared/sdk/core-of.js'
import { readAll, request, sessionUrl } from '../../e2e/pipeline/talk.js'
import { startStack } from '../../support/index.js'
import { ownTracer } from './replaying.js'

let stack
beforeAll(async () => {
  stack = await startStack()
})
afterAll(() => stack.stop())

/** Runs a node up to its risky tool and hands it over; a second tracer then resumes it with an approval. */
async function handOver(run, between = () => {}) {
  const keys = []
  const [first, second] = [ownTracer(stack.url, { worker: false }), ownTracer(stack.url, { worker: false })]
  const suspend = async ({ task, risky, callKey }) => {
    if (!risky) return { status: 'ungated' }
    keys.push(callKey)
    task.stop(new Error('handed over'), { suspend: true })
    await task.drain()
    throw task.stopped
  }
  const original = coreOf(first).startTask({ agentName: 'agent', gate: suspend })
  await expect(original.node('only', run)).rejects.toThrow('handed over')
  const { taskId } = original
  between(original)
  await first.flush()

  const fold = new RecordingFold()
  for (const event of await readAll(stack.url, taskId)) fold.apply(event)
  const recording = fold.recording()
  const snapshot = await readSnapshot(
    (await stack.deps.history.context('default', recording.resumeFrom.contextRef)).context,
  )
  const approve = async ({ risky, callKey }) => ({ status: risky && keys.push(callKey) ? 'approved' : 'ungated' })
  second.agent('agent', { only: run })
  const core = coreOf(second)
  const task = core.restoreTask({ mode: 'resume', taskId, snapshot, recording, gate: approve })
  const outcome = await core
    .runnerFor(snapshot, 'only')
    .resume(task)
    .catch((error) => error.code)
  await second.flush()
  return { taskId, keys, outcome }
}

function counting() {
  const ran = []
  const tool = (node, name, options = {}, run = () => name) =>
    node.tool({ name, ...options }, () => {
      ran.push(name)
      return run()
    })
  return { ran, tool }
}
const risky = { requiresConfirmation: true }

it('goes on inside a read-only wrapper, repeats nothing, and reads as one trace', async () => {
  const { ran, tool } = counting()
  const { taskId, keys, outcome } = await handOver((node) => {
    node.prompt('user', 'once')
    return tool(node, 'wrapper', { readOnly: true }, async () => [
      await tool(node, 'bump'),
      await tool(node, 'delete', risky),
    ])
  })
  expect([outcome, ran]).toEqual([
    ['bump', 'delete'],
    ['wrapper', 'bump', 'wrapper', 'delete'],
  ])
  expect(keys).toEqual([expect.any(String), keys[0]])
  const types = (await readAll(stack.url, taskId)).map(({ type }) => type)
  const count = (wanted) => types.filter((type) => type === wanted).length
  expect(['agent_start', 'prompt_build', 'command_emitted', 'command_committed'].map(count)).toEqual([1, 1, 3, 3])
  expect((await request(sessionUrl(stack.url, taskId))).body).toMatchObject({
    status: 'completed',
    resources: { toolCalls: 3, errors: 0 },
  })
})

it('does not enter again a wrapper with side effects, even one that swallowed the hand-over', async () => {
  const { ran, tool } = counting()
  const { outcome } = await handOver((node) =>
    tool(node, 'bump', {}, () => tool(node, 'delete', risky).catch(() => 'fine')),
  )
  expect([outcome, ran]).toEqual(['command_in_doubt', ['bump']])
})

it('stops when a tool that has run is called with other input', async () => {
  const { ran, tool } = counting()
  const { outcome } = await handOver((node) =>
    tool(node, 'bump', { args: Math.random() }).then(() => tool(node, 'delete', risky)),
  )
  expect([outcome, ran]).toEqual(['run_diverged', ['bump']])
})

it('runs no unrecorded tool when events were dropped', async () => {
  const { ran, tool } = counting()
  const { outcome } = await handOver(
    (node) => tool(node, 'delete', risky),
    (task) => task.emit('events_dropped', { count: 1 }),
  )
  expect([outcome, ran]).toEqual(['command_in_doubt', []])
})
