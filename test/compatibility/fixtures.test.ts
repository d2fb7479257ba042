import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { brotliDecompressSync } from 'node:zlib'
import { describe, expect, onTestFinished, test } from 'vitest'
import { packageVersion } from '../../infra/package-version.js'
import { readSettings } from '../../infra/settings/read-settings.js'
import { startTracewire } from '../../infra/start-tracewire.js'
import { createClient } from '../../shared/client/index.js'
import { readAllEvents } from '../support/events.js'
import { startStack, tempFolder, until } from '../support/index.js'
import { answersAbout, FIXTURES } from './fixture.js'

const releases = readdirSync(FIXTURES)

test('this release has a fixture', () => {
  expect(releases, 'run test/compatibility/make-fixture.ts').toContain(packageVersion())
})

describe.each(releases)('what %s wrote', (release) => {
  const read = (name: string) => readFileSync(join(FIXTURES, release, name))
  const { key, answers } = JSON.parse(String(read('answers.json')))
  const log = String(read('events.jsonl'))
  const events = log
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))

  test('its data folder opens, with its key, and what was still in the stream gets stored', async () => {
    const dataDir = tempFolder()
    execFileSync('tar', ['-C', dataDir, '-xof', '-'], { input: brotliDecompressSync(read('data-folder.tar.br')) })
    const { url, stop } = await startTracewire(readSettings({ dataDir, port: 0, logLevel: 'silent' }, {}), 'own')
    onTestFinished(stop)

    const client = createClient({ url, apiKey: key })
    await until(async () => (await client.listSessions()).sessions.length === answers.length, 'every session listed')
    for (const answer of answers) {
      const { id } = answer.session
      expect(await answersAbout(url, key, id)).toMatchObject(answer)
      const found = await readAllEvents(url, id, { authorization: `Bearer ${key}` })
      expect(found).toMatchObject(events.filter(({ sessionId }) => sessionId === id))
    }
  })

  test('its event log, sent to an empty server, gives the same sessions', async () => {
    const { url, stop } = await startStack()
    onTestFinished(stop)
    const client = createClient({ url })
    expect(await client.postEvents(log)).toEqual({ accepted: events.length, rejected: [] })
    for (const { session, steps, node_durations } of answers) {
      // Event ids are given anew, and these two are made of them.
      const { lastEventId, snapshots, ...lasting } = session
      expect(await client.getSession(session.id)).toMatchObject(lasting)
      expect(await client.getTrace(session.id)).toMatchObject({ steps, node_durations })
    }
  })
})
