import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Command } from 'commander'
import { expect, test } from 'vitest'
import { addSettingFlags } from '../../../infra/settings/add-flags.js'
import { variableName } from '../../../infra/settings/names.js'
import { readSettings, SETTING_KEYS } from '../../../infra/settings/read-settings.js'
import { ROOT } from '../../support/index.js'

const read = (args: string[], env = {}) =>
  readSettings(addSettingFlags(new Command()).parse(args, { from: 'user' }).opts(), env)

test('a flag beats the environment, which beats the default', () => {
  expect(read([])).toMatchObject({ port: 8080, host: '127.0.0.1', dataDir: '.tracewire' })
  const env = { PORT: '1', TRACEWIRE_DATA_DIR: '/d', NATS_URL: 'nats://n', TRACEWIRE_MAX_DEPTH: '9' }
  expect(read(['--port', '0', '--only', 'gateway, query'], env)).toMatchObject({
    port: 0,
    dataDir: '/d',
    natsUrl: 'nats://n',
    maxDepth: 9,
    only: ['gateway', 'query'],
  })
})

test('values from an env file with blanks and CRLF read like clean ones', () => {
  const settings = read([], { PORT: '', DATABASE_URL: '\r', HOST: ' localhost\r', TRACEWIRE_LOG_LEVEL: 'warn\r' })
  expect(settings).toMatchObject({ port: 8080, databaseUrl: undefined, host: 'localhost', logLevel: 'warn' })
})

test('each bad value is named as it was given', () => {
  expect(() => read(['--port', 'eighty'], { TRACEWIRE_ONLY: 'ingset' })).toThrow(
    /^--port cannot be "eighty": must be a whole number\nTRACEWIRE_ONLY cannot be "ingset": .*"ingest"/,
  )
})

test('the settings page lists every setting', () => {
  const page = readFileSync(join(ROOT, 'docs/reference/settings.md'), 'utf8')
  expect(SETTING_KEYS.map(variableName).filter((name) => !page.includes(`\`${name}\``))).toEqual([])
})
