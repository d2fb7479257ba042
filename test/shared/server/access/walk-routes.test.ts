import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { ALL_ROUTES } from '../../../../shared/protocol/routes/all-routes.js'
import { SCOPES } from '../../../../shared/protocol/routes/route.js'
import { createKey } from '../../../../shared/server/access/keys.js'
import { openSocket, post, request, watch } from '../../../e2e/pipeline/talk.js'
import { startStack, until } from '../../../support/index.js'

/** Stands in every field of Alice's data, so that any leak shows in an answer's text. */
const SECRET = 'for-alice-only'
const SESSION = 'alices-run'

let stack
let operations
let alice
const keys = {}
const bearer = (key) => ({ Authorization: `Bearer ${key}` })
const postJson = (path, key, body) =>
  request(stack.url + path, { method: 'POST', headers: bearer(key), body: JSON.stringify(body) })
const tokenFor = async (body) => (await postJson('/api/tokens', keys.owner, body)).body.token

beforeAll(async () => {
  stack = await startStack({ heartbeatMs: 50 })
  const make = async (project, scopes) => (await createKey(stack.deps.db, { project, scopes })).key
  keys.owner = await make('shop', [...SCOPES])
  keys.stranger = await make('other', [...SCOPES])
  for (const scope of SCOPES) keys[scope] = await make('shop', [scope])
  await until(async () => (await request(`${stack.url}/api/me`, { headers: bearer(keys.control) })).body.keyId)

  const usage = { inputTokens: 1, outputTokens: 1 }
  const about = { status: 'running', userId: 'alice', agentId: SECRET, conversationId: 'talk', input: SECRET }
  const messages = [
    { taskId: SESSION, type: 'session', payload: about },
    {
      taskId: SESSION,
      type: 'snapshot',
      payload: { nodeIds: ['a'], context: { variables: { k: SECRET }, conversation: [SECRET] } },
    },
    { taskId: SESSION, type: 'llm', payload: { agentId: 'a', phase: 'complete', model: SECRET, usage } },
    { taskId: SESSION, type: 'tool', payload: { agentId: 'a', phase: 'complete', name: SECRET } },
    { taskId: 'bobs-run', type: 'session', payload: { status: 'completed', userId: 'bob' } },
  ]
  await post(stack.url, messages, bearer(keys.owner))
  ;(await stack.backends.connectNats()).publish(`tracewire.events.shop.${SESSION}`, SECRET)
  const asked = { sessionId: SESSION, toolCallId: 'c', toolName: SECRET, arguments: { SECRET } }
  const confirmation = (await postJson('/api/confirmations', keys.owner, asked)).body
  const get = async (path) => (await request(stack.url + path, { headers: bearer(keys.owner) })).body
  await until(
    async () =>
      (await get('/api/sessions')).sessions.length === 2 && (await get('/api/dead-letters')).deadLetters.length,
  )
  alice = { confirmationId: confirmation.id, ref: (await get(`/api/sessions/${SESSION}`)).snapshots[0].contextRef }
  // Nothing is sent to it, because no rule is triggered here.
  const receiver = { url: `https://hooks.test/${SECRET}`, events: ['rule.triggered'] }
  alice.webhookId = (await postJson('/api/webhooks', keys.owner, receiver)).body.id
  await postJson(`/api/datasets/${SESSION}/items`, keys.owner, { input: SECRET })

  const { paths } = await get('/openapi.json')
  operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ method, path, ...operation })),
  )
})
afterAll(() => stack.stop())

const guarded = () => operations.filter(({ security }) => security.length > 0)
const routeOf = ({ method, path }) =>
  ALL_ROUTES.find((route) => route.method === method && route.path === path.replace(/{(\w+)}/g, ':$1'))

/** Calls an operation about Alice's things. Of a stream it reads up to the second heartbeat. */
async function call({ method, path }, headers = {}, token = '') {
  const id = path.startsWith('/api/confirmations')
    ? alice.confirmationId
    : path.includes('conversations')
      ? 'talk'
      : SESSION
  const filled = path
    .replace('webhooks/{id}', `webhooks/${alice.webhookId}`)
    .replace('{ref}', alice.ref)
    .replace(/{\w+}/g, id)
  const url = `${stack.url}${filled}?nodeId=a&groupBy=model&format=json&token=${token}`
  if (method === 'get' && /^\/api\/(stream|sessions\/{id}\/stream)$/.test(path)) {
    const viewer = await watch(url, headers)
    await until(() => viewer.ended || viewer.comments > 1)
    viewer.close()
    return { status: viewer.response.status, text: JSON.stringify(viewer.frames) }
  }
  const body =
    method === 'post'
      ? JSON.stringify(path.endsWith('decision') ? { approved: true } : path.endsWith('replay') ? { nodeId: 'a' } : {})
      : undefined
  const response = await fetch(url, { method, body, headers: { 'Content-Type': 'application/json', ...headers } })
  if (response.headers.get('content-type')?.includes('event-stream')) await response.body.cancel()
  return { status: response.status, text: response.bodyUsed ? '' : await response.text() }
}

async function statuses(list, headers, token?) {
  const answers = {}
  for (const operation of list) {
    const { status, text } = await call(operation, headers, token)
    expect(text, `${operation.method} ${operation.path}`).not.toContain(SECRET)
    answers[`${operation.method} ${operation.path}`] = status
  }
  return answers
}
const all = (list, status) => Object.fromEntries(list.map(({ method, path }) => [`${method} ${path}`, status]))
const aboutAlice = ({ path }) => /^\/api\/(sessions|jobs|contexts|confirmations|webhooks)\/{/.test(path)

describe('every route in the OpenAPI document', () => {
  it('is served, and no API route is served that the document lacks', async () => {
    const { openInstance } = await import('../../../../infra/server/open-instance.js')
    const instance = await openInstance(stack.deps.settings)
    const served = instance.app.routes.map(
      ({ method, path }) => `${method.toLowerCase()} ${path.replace(/:(\w+)/g, '{$1}')}`,
    )
    await instance.stop()
    const documented = Object.keys(all(operations, 0))
    expect(served).toEqual(expect.arrayContaining(documented))
    expect(documented).toEqual(expect.arrayContaining(served.filter((route) => / \/(api|v1)\//.test(route))))
  })

  it('needs a key, apart from health, metrics, the document and signing in and out', async () => {
    expect(
      operations
        .filter(({ security }) => security.length === 0)
        .map(({ path }) => path)
        .sort(),
    ).toEqual(['/api/sign-in', '/api/sign-out', '/healthz', '/metrics', '/openapi.json', '/readyz'])
    expect(await statuses(guarded(), {})).toEqual(all(guarded(), 401))
    expect(await statuses(guarded(), bearer(`${keys.owner.slice(0, -4)}AAAA`))).toEqual(all(guarded(), 401))
  })

  it('shows the owner what the walks below look for', async () => {
    const showing = []
    for (const operation of guarded().filter(({ method }) => method === 'get')) {
      if ((await call(operation, bearer(keys.owner))).text.includes(SECRET)) showing.push(operation.path)
    }
    const expected = [
      'sessions',
      'sessions/{id}',
      'sessions/{id}/stream',
      'stats',
      'export',
      'confirmations',
      'dead-letters',
      'datasets/{name}/items',
      'webhooks',
      'contexts/{ref}/variables',
    ]
    expect(showing).toEqual(expect.arrayContaining(expected.map((path) => `/api/${path}`)))
  })

  it.each(SCOPES)('refuses a key that has only the %s scope where another is needed', async (scope) => {
    const others = guarded().filter((operation) => {
      const { access } = routeOf(operation)
      return typeof access === 'string' ? access !== scope : !access.any?.includes(scope)
    })
    expect(await statuses(others, bearer(keys[scope]))).toEqual(all(others, 403))
    const controlling = others.filter(
      ({ method, path }) => method === 'delete' || (/(\/replay|decision|agent\/chat)$/.test(path) && method === 'post'),
    )
    const deletions = operations.filter(({ method }) => method === 'delete')
    expect(deletions.map(({ path }) => path)).toContain('/api/sessions/{id}')
    expect(controlling).toHaveLength(scope === 'control' ? 0 : deletions.length + 3)
  })

  it("hides a project's data from another project's key", async () => {
    const answers = await statuses(guarded(), bearer(keys.stranger))
    // A stream may wait for a session of that name in the caller's own project; these two take a worker's fields.
    const lookups = guarded().filter(
      (operation) => aboutAlice(operation) && !/(stream|hold|release)$/.test(operation.path),
    )
    expect(answers).toMatchObject(all(lookups, 404))
    expect((await call({ method: 'get', path: '/api/confirmations/{id}' }, bearer(keys.owner))).text).toContain(
      '"pending"',
    )
  })

  it.each([[{ userId: 'bob' }], [{ sessionId: 'bobs-run' }]])(
    "hides Alice's runs from a token for %j",
    async (binding) => {
      const token = await tokenFor(binding)
      const answers = await statuses(guarded(), {}, token)
      const keysOnly = guarded().filter((operation) => !routeOf(operation).viewers)
      expect(answers).toMatchObject({ ...all(guarded().filter(aboutAlice), 404), ...all(keysOnly, 403) })
      expect(keysOnly).toEqual(expect.arrayContaining(guarded().filter(({ method }) => method !== 'get')))
      expect((await request(`${stack.url}/api/sessions?token=${token}`)).body.sessions.map(({ id }) => id)).toEqual([
        'bobs-run',
      ])
      expect((await request(`${stack.url}/api/sessions/bobs-run?token=${token}`)).status).toBe(200)
    },
  )
})

describe('every MCP tool', () => {
  const run = { sessionId: SESSION }
  const reading = {
    find_runs: {},
    get_run: run,
    get_step: { ...run, spanId: 'root' },
    get_stats: { groupBy: 'model' },
    diff_runs: { ...run, otherSessionId: SESSION },
  }
  const scoring = { score_run: { ...run, name: 'by-mcp', value: 1 } }
  const controlling = { replay_run: { ...run, nodeId: 'a' }, stop_run: run, ...scoring }
  const tools = { ...reading, ...controlling }

  async function connect(key) {
    const client = new Client({ name: 'test', version: '1' })
    const requestInit = { headers: key && bearer(key) }
    await client.connect(new StreamableHTTPClientTransport(new URL(`${stack.url}/mcp`), { requestInit }))
    onTestFinished(() => client.close())
    const call = (name) => client.callTool({ name, arguments: tools[name] }).then(JSON.stringify, String)
    return { call, names: (await client.listTools()).tools.map(({ name }) => name) }
  }

  it('is refused without a key, with a wrong one, and with a viewer token', async () => {
    await expect(connect(undefined)).rejects.toThrow('missing_key')
    await expect(connect(`${keys.owner.slice(0, -4)}AAAA`)).rejects.toThrow('invalid_key')
    await expect(connect(await tokenFor({ userId: 'alice' }))).rejects.toThrow('forbidden')
  })

  it.each([
    ['owner', tools],
    ['read', reading],
    ['ingest', scoring],
    ['control', controlling],
  ])('is offered to the %s key only if it may use it', async (key, allowed) => {
    const { names, call } = await connect(keys[key])
    expect(names).toEqual(Object.keys(allowed))
    for (const name of Object.keys(tools)) if (!allowed[name]) expect(await call(name)).toContain('not found')
  })

  it("keeps a project's runs from another project's key", async () => {
    const [owner, stranger] = [await connect(keys.owner), await connect(keys.stranger)]
    for (const name of ['find_runs', 'get_run', 'get_step', 'get_stats'])
      expect(await owner.call(name)).toContain(SECRET)
    for (const name of Object.keys(tools)) expect(await stranger.call(name), name).not.toContain(SECRET)
    for (const name of ['get_run', 'get_step', 'diff_runs', 'replay_run', 'stop_run']) {
      expect(await stranger.call(name), name).toContain('find_runs lists the runs')
    }
    const scores = await request(`${stack.url}/api/sessions/${SESSION}/scores`, { headers: bearer(keys.owner) })
    expect(scores.body.scores.map(({ name }) => name)).not.toContain('by-mcp')
  })
})

describe.each(['/ws', '/'])('the socket at %s', (path) => {
  it('refuses no key and a key of the wrong scope', async () => {
    await expect(openSocket(stack.url + path)).rejects.toThrow('401')
    await expect(openSocket(stack.url + path, { headers: bearer(keys.ingest) })).rejects.toThrow('403')
  })

  it("gives Alice's events to her token, and to no other project or user", async () => {
    const own = await openSocket(`${stack.url}${path}?token=${await tokenFor({ userId: 'alice' })}`)
    const bob = await openSocket(`${stack.url}${path}?token=${await tokenFor({ userId: 'bob' })}`)
    const stranger = await openSocket(stack.url + path, { headers: bearer(keys.stranger) })
    for (const viewer of [own, bob, stranger]) viewer.send({ type: 'subscribe', sessionId: SESSION })
    await post(stack.url, { taskId: SESSION, type: 'note', id: 'theirs' }, bearer(keys.stranger))
    await until(() => own.events.length >= 4 && bob.errors.length > 0 && stranger.events.length > 0)
    for (const viewer of [own, bob, stranger]) viewer.socket.close()
    expect(bob.messages).toMatchObject([{ type: 'error', code: 'session_not_found' }])
    expect(stranger.events.map(({ sourceId }) => sourceId)).toEqual(['theirs'])
  })
})

it("announces a user's runs to that user's token only", async () => {
  const viewer = await watch(`${stack.url}/api/stream?token=${await tokenFor({ userId: 'bob' })}`)
  const owner = await watch(`${stack.url}/api/stream`, bearer(keys.owner))
  await until(() => viewer.comments > 0 && owner.comments > 0)
  for (const userId of ['alice', 'bob']) {
    await post(
      stack.url,
      { taskId: `new-${userId}`, type: 'session', payload: { status: 'running', userId } },
      bearer(keys.owner),
    )
    await until(() => owner.updates.some(({ sessionId }) => sessionId === `new-${userId}`))
  }
  await until(() => viewer.updates.length > 0)
  viewer.close()
  owner.close()
  expect(new Set(viewer.updates.map(({ sessionId }) => sessionId))).toEqual(new Set(['new-bob']))
})
