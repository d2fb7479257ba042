import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { UNEXPANDED } from '../../shared/model/events/shared-messages.js'
import { createTracer } from '../../shared/sdk/index.js'
import { readAll, stored } from '../e2e/pipeline/talk.js'
import { spawnNode, startBackends, startInstance, toFlags, until } from '../support/index.js'
import { longLoop, promptAt } from '../support/long-loop.mjs'
import { buildRelease, hasRelease } from './build-release.js'

const PROMPTS = [0, 1, 2].map((step) => promptAt(step))

const promptsOf = (events) => events.filter(({ type }) => type === 'llm_request_start').map(({ data }) => data.messages)

async function record(taskId, address) {
  const tracer = createTracer({ ...address, worker: false })
  await tracer.task({ taskId }, (task) => longLoop(task, PROMPTS.length, { onCall: () => tracer.flush(60_000) }))
  expect(await tracer.shutdown(60_000)).toMatchObject({ dropped: 0, pending: 0 })
}

describe.skipIf(!hasRelease)('beside a server of 0.1.0', () => {
  const instances = []
  let backends, released, url

  beforeAll(async () => {
    const main = join(buildRelease(), 'dist/infra/cli/main.js')
    backends = await startBackends()
    const { natsUrl, databaseUrl } = backends
    released = spawnNode(main, ['serve', ...toFlags({ port: 0, natsUrl, databaseUrl })])
    ;[, url] = await released.waitFor(/Tracewire is listening on (http\S+)\s/)
  })
  afterAll(async () => {
    await released?.kill()
    for (const instance of instances) await instance.stop()
    await backends?.stop()
  })

  test.each(['http', 'nats'])('this SDK sends it whole prompts over %s', async (way) => {
    await record(way, way === 'http' ? { url } : { natsUrl: backends.natsUrl })
    await stored(url)
    expect(promptsOf(await readAll(url, way))).toEqual(PROMPTS)
  })

  test('once the database is migrated it can neither store nor expand, and nothing is lost', async () => {
    const { sql } = backends
    instances.push(await startInstance(backends, { only: ['ingest'] }))
    await record('mixed', { url: instances[0].url })
    await until(() => /cannot store/.test(released.stderr()), 'the released server to fail at storing')
    expect(await sql`select from events where session_id = 'mixed'`).toHaveLength(0)
    // Until a server has answered, the SDK sends a prompt in both forms.
    expect(promptsOf(await readAll(url, 'mixed')).at(-1)).toBe(UNEXPANDED)

    await released.kill()
    instances.push(await startInstance(backends, { redeliverAfterMs: 1000 }))
    await stored(instances[1].url)
    expect(await sql`select from dead_letters`).toHaveLength(0)
    for (const id of ['http', 'nats', 'mixed']) {
      expect(promptsOf(await sql`select type, data from events where session_id = ${id} order by id`)).toEqual(PROMPTS)
    }
  })
})
