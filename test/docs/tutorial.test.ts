import { afterAll, beforeAll, expect, test } from 'vitest'
import { spawnCli, spawnScript, startStack, until } from '../support/index.js'
import { read } from './pages.js'

const started = []
let stack

beforeAll(async () => {
  stack = await startStack()
})
afterAll(async () => {
  await Promise.all(started.map((script) => script.kill()))
  await stack?.stop()
})

function start(command) {
  const [program, ...args] = command.split(' ')
  const options = { env: { TRACEWIRE_URL: stack.url } }
  started.push(program === 'tracewire' ? spawnCli(args, options) : spawnScript(args[1], args.slice(2), options))
  return started.at(-1)
}

async function outputOf(script) {
  const { code, stdout, stderr } = await script.exited
  expect(code, stderr).toBe(0)
  return stdout
}

const get = async (path) => (await fetch(`${stack.url}${path}`)).json()
const commandsOf = (page) => read(page).match(/^(npx tsx|tracewire) .*$/gm)

test("the README's program records a run", async () => {
  const [, id] = /Session (\S+)/.exec(await outputOf(start(commandsOf('README.md')[0])))
  expect(await get(`/api/sessions/${id}`)).toMatchObject({ status: 'completed', resources: { toolCalls: 1 } })
})

test("the tutorial's commands record, show, replay and approve", async () => {
  const [record, show, serve, replay, replayNewAmount, ask, list, approve, ...others] = commandsOf('docs/tutorial.md')
  const page = read('docs/tutorial.md')
  expect(others).toEqual([])

  expect(page).toContain(`\`\`\`text\n${await outputOf(start(record))}\`\`\``)
  const worker = start(serve)
  expect(await outputOf(start(show))).toMatch(/pay.*refund.*reply.*echo/s)

  await worker.waitFor(/Waiting for replays/)
  const replayed = (await outputOf(start(replay))).replace(/replay-\S+/, 'replay-…')
  expect(page).toContain(`\`\`\`text\n${replayed}\`\`\``)
  expect(await start(replayNewAmount).exited).toMatchObject({ code: 1, stderr: expect.stringMatching(/refund/) })
  expect(worker.stdout()).not.toContain('Paying out')
  await worker.stop()

  const waiting = start(ask)
  const { id } = await until(async () => (await get('/api/confirmations?status=pending')).confirmations[0])
  expect(await outputOf(start(list))).toContain(id)
  expect(waiting.stdout()).toBe('')
  await outputOf(start(approve.replace('<confirmation>', id)))
  expect(page).toContain(`\`\`\`text\n${await outputOf(waiting)}\`\`\``)
})
