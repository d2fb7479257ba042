import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { lockFolder } from '../../../infra/embedded/folder-lock.js'
import { identify } from '../../../infra/embedded/process-identity.js'
import { tempFolder } from '../../support/index.js'

test('of many that take over from a dead holder at once, one wins', async () => {
  const folder = tempFolder()
  // The id is in use, as it would be after a reboot, but by a process that started at another time.
  writeFileSync(join(folder, 'lock.7'), JSON.stringify({ ...identify(process.pid, folder), started: '1', offers: [] }))
  const results = await Promise.all(Array.from({ length: 20 }, () => lockFolder(folder)))
  expect(results.filter((result) => 'release' in result)).toHaveLength(1)
  expect(readdirSync(folder)).toEqual(['lock.8'])
})

test('a released folder can be taken again', async () => {
  const folder = tempFolder()
  const lock = await lockFolder(folder)
  expect(await lockFolder(folder)).toMatchObject({ holder: { pid: process.pid } })
  await lock.release()
  expect(await lockFolder(folder)).toHaveProperty('release')
})
