import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { numbered } from '../../e2e/pipeline/talk.js'
import { runCli, spawnCli, startInstance, startStack, tempFolder, until } from '../../support/index.js'

let stack
let client
let folder
beforeAll(async () => {
  stack = await startStack({ maxRequestBytes: 500_000 })
  client = createClient({ url: stack.url })
  folder = tempFolder()
})
afterAll(() => stack.stop())

const options = (more = {}) => ({ env: { TRACEWIRE_URL: stack.url }, ...more })
const cli = (...args) => runCli(args, options())
const ESCAPES = '\x1b]0;title\x07\x9b2J\r\u202e'
const hasEscapes = (text) => [...'\x1b\x07\x9b\r\u202e'].some((character) => text.includes(character))

const runOf = (taskId, text) => [
  { taskId, type: 'session', payload: { status: 'running', input: text, agentName: text } },
  { taskId, type: 'agent', payload: { agentId: 'clerk', status: 'start' } },
  { taskId, type: 'tool', payload: { agentId: 'clerk', name: `find${text}`, phase: 'start', args: { text } } },
  { taskId, type: 'tool', payload: { agentId: 'clerk', name: `find${text}`, phase: 'error', error: text } },
  { taskId, type: 'agent', payload: { agentId: 'clerk', status: 'complete', result: text } },
  { taskId, type: 'session', payload: { status: 'completed' } },
]

test("ls, show, tail and diff print a run, and users' text cannot reach the terminal as escapes", async () => {
  const id = `run${ESCAPES}`
  await client.postEvents([...runOf(id, ESCAPES), ...runOf('plain', 'Order')])
  await until(async () => (await client.listSessions({ status: 'completed' })).sessions.length === 2)
  const results = await Promise.all([
    cli('ls'),
    cli('show', id),
    cli('tail', id),
    cli('diff', 'plain', id),
    cli('show', id, '--json'),
  ])
  for (const { code, stdout, stderr } of results) expect([code, stderr, hasEscapes(stdout)]).toEqual([0, '', false])
  const [ls, show, tail, diff, json] = results.map(({ stdout }) => stdout)
  expect(ls).toMatch(/^plain +completed .* Order$/m)
  expect(show).toMatch(/└─ node clerk.*\n {3}└─ tool find\\u001b.*\[error\]/)
  expect(tail.trim().split('\n')).toHaveLength(6)
  expect(diff).toMatch(/First divergence.*output\n {4}- Order\n/s)
  expect(JSON.parse(json)).toMatchObject({ session: { id }, chain: { outcome: 'partial' }, tree: { span_id: 'root' } })
})

test('import names bad lines and keeps the rest; a second import, and one of its export, change nothing', async () => {
  const [file, exported] = [join(folder, 'run.jsonl'), join(folder, 'export.json')]
  const same = JSON.stringify({ taskId: 'imported', type: 'note', payload: { text: 'x'.repeat(1000) } })
  writeFileSync(
    file,
    `\uFEFF${[same, '{"taskId":', '', '{"type":"note"}', ...Array(999).fill(same)].join('\r\n')}`,
    'utf16le',
  )
  const first = await cli('import', file)
  expect([first.code, first.stdout]).toEqual([1, 'Imported 1,000 messages, with 2 problems.\n'])
  expect(first.stderr).toMatch(/run\.jsonl, line 2: not valid JSON.*run\.jsonl, line 4: taskId is required/s)

  expect((await cli('export', 'imported', '--format', 'json', '-o', exported)).code).toBe(0)
  const again = await runCli(['import', file, '-', '--json'], options({ input: readFileSync(exported) }))
  expect(JSON.parse(again.stdout)).toMatchObject({ accepted: 2000, rejected: 2, problems: [{ line: 2 }, { line: 4 }] })
  expect((await client.getSession('imported')).eventCount).toBe(1000)
})

test('a reader that leaves ends the command quietly', async () => {
  await client.postEvents(numbered('long', 1, 3000))
  const tail = spawnCli(['tail', 'long', '--json'], options())
  tail.child.stdout.once('data', () => tail.child.stdout.destroy())
  await until(() => tail.stdout())
  await client.postEvents(numbered('long', 3001, 3001))
  expect(await tail.exited).toMatchObject({ code: 0, stderr: '' })
})

test('approve decides a pending call, and a later deny fails', async () => {
  const { id } = await client.createConfirmation({
    sessionId: 'risky',
    toolCallId: 'c1',
    toolName: 'refund',
    arguments: { order: 7 },
  })
  expect((await cli('approve', '--list')).stdout).toContain(id)
  expect(JSON.parse((await cli('approve', id, '--reason', 'Checked', '--json')).stdout)).toMatchObject({
    status: 'approved',
    reason: 'Checked',
  })
  expect(await cli('deny', id)).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('approved') })
})

test('replay runs a node again with an edit, and fails when the node does', async () => {
  const tracer = createTracer({ url: stack.url, app: 'cli' })
  onTestFinished(() => tracer.shutdown())
  const agent = tracer.agent('doubler', { double: ({ variables }) => Number(BigInt(variables.get('n')) * 2n) })
  const { taskId } = await agent.run('Double it', { variables: { n: 1 } })
  await Promise.all([tracer.flush(), tracer.worker.ready()])
  expect(await cli('replay', taskId, 'double', '--var', 'n=21')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Replayed double as session \S+\n42\n$/),
  })
  const failed = await cli('replay', taskId, 'double', '--var', 'n=many', '--json')
  expect([failed.code, JSON.parse(failed.stdout).status]).toEqual([1, 'failed'])
})

test('a failure is one line and exit code 1, and wrong usage is 2', async () => {
  const stopped = await startInstance(stack.backends)
  await stopped.stop()
  const results = await Promise.all([
    cli('show', 'none'),
    cli('tail', '--url', stopped.url),
    cli('ls', '--limit', 'many'),
  ])
  expect(results).toMatchObject([
    { code: 1, stderr: 'tracewire: There is no session "none".\n' },
    { code: 1, stderr: expect.stringMatching(/^tracewire: No answer from Tracewire at .* --url .*\n$/) },
    { code: 2, stderr: expect.stringContaining('whole number') },
  ])
})
