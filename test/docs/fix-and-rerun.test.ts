import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT, spawnCli, spawnScript, startStack, tempFolder } from '../support/index.js'
import { read } from './pages.js'

test('the guide takes a buggy loop from failure to fix to test, and each side effect happens once', async () => {
  const stack = await startStack()
  onTestFinished(() => stack.stop())
  const cwd = tempFolder()
  cpSync(join(ROOT, 'examples/fix-and-rerun'), cwd, { recursive: true })
  writeFileSync(join(cwd, 'package.json'), '{"type":"module"}')
  const start = (command) => {
    const [program, ...args] = command.split(' ')
    const options = { cwd, env: { TRACEWIRE_URL: stack.url } }
    const script = program === 'tracewire' ? spawnCli(args, options) : spawnScript(join(cwd, args[1]), [], options)
    onTestFinished(() => script.kill().then(() => {}))
    return script
  }
  const page = read('docs/guides/fix-and-rerun.md')
  const [run, serve, replay, allow, save, runTest, ...others] = page.match(/^(npx tsx|tracewire) .*$/gm)
  expect(others).toEqual([])
  const expectShown = (text) => {
    const general = text.replace(/replay-\w+/, 'replay-…').replace(/^Started.*\n/, '')
    expect(page).toContain(`\`\`\`text\n${general.replace(/new-call:[\w-]+/, 'new-call:…')}\`\`\``)
  }
  const journal = () => readFileSync(join(cwd, 'journal.txt'), 'utf8')
  const [, buggy, fixed] = /```diff\n-(.*)\n\+(.*)\n```/.exec(page)
  const edit = (from, to) =>
    writeFileSync(join(cwd, 'agent.ts'), readFileSync(join(cwd, 'agent.ts'), 'utf8').replace(from, to))

  expect(await start(run).exited).toMatchObject({ code: 1, stderr: expect.stringContaining('Cannot pay -3') })
  edit(buggy, fixed)
  const worker = start(serve)
  await worker.waitFor(/Waiting for replays/)
  const stopped = await start(replay).exited
  expect(stopped.code).toBe(1)
  expectShown(stopped.stderr)
  expect(journal()).toBe('emailed: We are looking into it.\n')

  const done = await start(allow).exited
  expectShown(done.stderr + done.stdout)
  expect(await start(save.replace('<session>', /replay-\w+/.exec(done.stdout)[0])).exited).toMatchObject({ code: 0 })
  await worker.stop()
  await stack.instance.stop()

  expect(await start(runTest).exited).toMatchObject({ code: 0, stderr: '', stdout: expect.stringMatching(/pass 2/) })
  edit(fixed, buggy)
  expect(await start(runTest).exited).toMatchObject({ code: 1, stdout: expect.stringMatching(/fail 1/) })
  expectShown(journal())
  expect(journal()).toBe('emailed: We are looking into it.\npaid 13\nclosed the ticket\n')
})
