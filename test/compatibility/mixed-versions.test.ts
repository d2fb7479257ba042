import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startScriptedModel } from '../../infra/demo/model/scripted-model.js'
import { decide, getJson, pendingIn, postJson, sessionOf, untilStatus } from '../functions/confirm/talk.js'
import { compileSource } from '../support/compile.js'
import { spawnNode, startBackends, startInstance, toFlags, until } from '../support/index.js'
import { buildRelease, hasRelease, RELEASE_COMMIT } from './build-release.js'

const SETTINGS = { workerTimeoutMs: 6000 }
const MAX_PAYLOAD = 128 * 1024
/** Makes requests, answers and jobs too large for one NATS message. */
const LARGE = 3 * MAX_PAYLOAD

async function startReleasedServer({ natsUrl, databaseUrl }) {
  const flags = toFlags({ port: 0, natsUrl, databaseUrl, ...SETTINGS })
  const server = spawnNode(join(buildRelease(), 'dist/infra/cli/main.js'), ['serve', ...flags])
  const [, url] = await server.waitFor(/Tracewire is listening on (http\S+)\s/)
  return { url, stop: server.kill }
}

const PAIRS = [
  ['the released SDK with this server', buildRelease, (backends) => startInstance(backends, SETTINGS)],
  ['this SDK with the released server', compileSource, startReleasedServer],
] as const

if (!hasRelease) console.warn(`Skipped: this checkout lacks commit ${RELEASE_COMMIT}. Run "git fetch --unshallow".`)

describe.skipIf(!hasRelease).each(PAIRS)('%s', (_, findSdk, startServer) => {
  let sdk, backends, model, server, url

  beforeAll(async () => {
    const script = ({ toolResults: [result] }) =>
      result ? { text: `Done: ${result}` } : { toolCalls: [{ name: 'close', args: {} }] }
    sdk = findSdk()
    model = await startScriptedModel({ script })
    backends = await startBackends({ nats: { max_payload: MAX_PAYLOAD } })
    server = await startServer(backends)
    url = server.url
  })
  afterAll(async () => {
    await server?.stop()
    await Promise.all([backends?.stop(), model?.stop()])
  })

  describe.each(['HTTP', 'NATS'])('over %s', (app) => {
    let agent

    async function spawnAgent() {
      const options = app === 'HTTP' ? { app, url } : { app, natsUrl: backends.natsUrl }
      agent = spawnNode('test/compatibility/shop-agent.mjs', [sdk, JSON.stringify(options), model.baseUrl])
      await agent.waitFor(/ready/)
    }
    beforeAll(spawnAgent)
    afterAll(() => agent?.kill())

    const effectsOf = (id) =>
      [...agent.stdout().matchAll(new RegExp(`^effect ${id} (.+)`, 'gm'))].map(([, name]) => name)
    const startReplay = async (id, request) => (await postJson(`${url}/api/sessions/${id}/replay`, request)).body
    const ended = ({ replayId }) => getJson(`${url}/api/replays/${replayId}?wait=60`)

    async function runUntilAsked(noteLength) {
      const id = randomUUID()
      agent.child.stdin.write(`${id} ${noteLength}\n`)
      return { id, asked: await pendingIn(url, id) }
    }

    async function runToEnd(noteLength, decision) {
      const { id, asked } = await runUntilAsked(noteLength)
      expect(effectsOf(id)).not.toContain('refund')
      await decide(url, asked.id, decision)
      const [, output] = await agent.waitFor(new RegExp(`output ${id} (.+)\n`))
      await untilStatus(url, id, 'completed')
      return { id, asked, output: JSON.parse(output) }
    }

    test.each([5, LARGE])('records, confirms and replays a run with a note of %i bytes', async (length) => {
      const { id, asked, output } = await runToEnd(length, { approved: true })
      expect([output, effectsOf(id)]).toEqual([`40 with ${length}`, ['lookUp', 'refund']])
      expect(asked.arguments).toEqual({ amount: 40, note: 'n'.repeat(length) })
      expect((await sessionOf(url, id)).resources).toMatchObject({ toolCalls: 2, errors: 0 })

      const same = await ended(await startReplay(id, { nodeId: 'price', cascade: true }))
      expect(same).toMatchObject({ status: 'completed', result: output })
      const edit = { nodeId: 'price', variables: { order: 7 }, allowTools: ['lookUp'] }
      const edited = await ended(await startReplay(id, edit))
      expect(edited).toMatchObject({ status: 'completed', result: 70 })
      await until(() => effectsOf(edited.sessionId).includes('lookUp'))
      expect(effectsOf(same.sessionId)).toEqual([])
    })

    if (findSdk === buildRelease)
      test('a job with an option that the worker would ignore is refused', async () => {
        const { id } = await runToEnd(5, { approved: true })
        const replay = await ended(await startReplay(id, { nodeId: 'price', rerunTools: ['lookUp'] }))
        expect(replay).toMatchObject({ status: 'failed', code: 'worker_outdated' })
      })

    test('a denied tool does not run, and a running replay can be cancelled', async () => {
      const { id, output } = await runToEnd(5, { approved: false })
      expect([output, effectsOf(id)]).toMatchObject([{ denied: true }, ['lookUp']])

      const replay = await startReplay(id, { nodeId: 'pay', variables: { stall: true } })
      await until(() => effectsOf(replay.sessionId).includes('stall'))
      await postJson(`${url}/api/replays/${replay.replayId}/cancel`)
      expect(await ended(replay)).toMatchObject({ status: 'failed', code: 'cancelled' })
    })

    test('a chat turn asks, and the next one approves', async () => {
      const say = async (message) => (await postJson(`${url}/api/agent/chat`, { app, sessionId: app, message })).body
      const { type, taskId } = await say('Close the shop')
      expect([type, effectsOf(taskId)]).toEqual(['confirm', []])
      expect(await say('yes')).toMatchObject({ type: 'execute', message: expect.stringMatching(/Done: .*closed/) })
    })

    test('a new process takes over a run whose process died while it waited', async () => {
      const { id, asked } = await runUntilAsked(5)
      await agent.kill()
      await Promise.all([decide(url, asked.id, { approved: true }), spawnAgent()])
      await untilStatus(url, id, 'completed')
      await until(() => effectsOf(id).length > 0)
      expect(effectsOf(id)).toEqual(['refund'])
    })
  })
})
