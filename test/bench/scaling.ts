// How the tree grows with a session's events, and the first page of a filtered list with the number of sessions.
// Each is a ratio of median times over HTTP, between a size and ten times that size, measured in turns.
// Run: node --import tsx test/bench/scaling.ts [smaller size] [tree|list]
import { spawnInstance, startBackends } from '../support/index.js'

const small = Number(process.argv[2] ?? 10_000)
const only = process.argv[3]
const START = Date.UTC(2025, 9, 1)

async function send(url, messages) {
  for (let start = 0; start < messages.length; ) {
    const body = JSON.stringify(messages.slice(start, start + 2000))
    const response = await fetch(`${url}/api/events`, {
      method: 'POST',
      body,
      headers: { 'content-type': 'application/json' },
    })
    const answer = await response.text()
    if (response.status === 202) start += 2000
    else if (response.headers.has('retry-after')) await new Promise((resolve) => setTimeout(resolve, 500))
    else throw new Error(answer)
  }
}

/** Waits until every event is stored and derived and all text is indexed. The tables are not analysed. */
async function settle({ sql }, events) {
  for (const deadline = Date.now() + 900_000; Date.now() < deadline; ) {
    const [{ done }] = await sql`
      select (select sum(event_count) from sessions) = ${events}::bigint
        and not exists (select from search_text where not indexed) as done`
    if (done) return
    await new Promise((resolve) => setTimeout(resolve, 1000))
  }
  throw new Error('the server did not catch up')
}

async function withServer(work) {
  const backends = await startBackends()
  try {
    const server = await spawnInstance(backends)
    return await work(server.url, backends).finally(() => server.stop())
  } finally {
    await backends.stop()
  }
}

/** Prints the median time of two addresses, and how many items each answer has. */
async function compare(name, addresses, rounds, bound, count) {
  const times = [[], []]
  const counts = []
  for (let round = -2; round < rounds; round++) {
    for (const [index, address] of addresses.entries()) {
      const began = performance.now()
      const body = await (await fetch(address)).arrayBuffer()
      if (round >= 0) times[index].push(performance.now() - began)
      if (round === -2) counts[index] = count(JSON.parse(Buffer.from(body).toString()))
    }
  }
  const [a, b] = times.map((list) => list.sort((x, y) => x - y)[list.length >> 1])
  const verdict = b / a <= bound ? 'within' : 'OVER'
  console.log(
    `${name.padEnd(36)} ${a.toFixed(1)} ms, ${b.toFixed(1)} ms: ${(b / a).toFixed(2)}x, ${verdict} ${bound}x (${counts.join(', ')} items)`,
  )
  if (verdict === 'OVER') process.exitCode = 1
}

/** Nodes of ten events each: a model call and three tool calls. */
function longRun(taskId, events) {
  return Array.from({ length: events / 10 }, (_, n) => {
    const at = { agentId: `node-${n}` }
    const tool = (callId) => [
      ['tool', { ...at, phase: 'start', name: 'search', callId, args: { page: n } }],
      ['tool', { ...at, phase: 'complete', name: 'search', callId, result: 'three results' }],
    ]
    return [
      ['agent', { ...at, status: 'start' }],
      ['llm', { ...at, phase: 'start', model: 'gpt-4o', messages: [{ role: 'user', content: 'Go on.' }] }],
      ['llm', { ...at, phase: 'complete', output: 'Searching.', usage: { inputTokens: 900, outputTokens: 40 } }],
      ...['a', 'b', 'c'].flatMap((name) => tool(`${n}${name}`)),
      ['agent', { ...at, status: 'complete', result: 'done' }],
    ]
  })
    .flat()
    .map(([type, payload], index) => ({ taskId, type, payload, ts: START + index }))
}

/** Sessions of four events. Rare values belong to the oldest 60, so a scan from the newest would read them all. */
function manyRuns(count) {
  return Array.from({ length: count }, (_, n) => {
    const rare = n < 60
    const who = {
      userId: `user-${n % 100}`,
      agentId: rare ? 'rare' : `agent-${n % 5}`,
      conversationId: `talk-${n >> 2}`,
    }
    return [
      ['session', { status: 'running', ...who, input: `Where is order ${n}? ${rare ? '包裹丢失了 misplaced' : ''}` }],
      ['llm', { phase: 'complete', model: rare ? 'o3' : 'gpt-4o', usage: { inputTokens: 900, outputTokens: 40 } }],
      ['tool', { phase: 'complete', name: rare ? 'refund' : 'track' }],
      ['session', { status: rare ? 'error' : 'completed' }],
    ].map(([type, payload], index) => ({ taskId: `run-${n}`, type, payload, ts: START + n * 1000 + index }))
  }).flat()
}

const FILTERS = `userId=user-7 agentId=agent-1 agentId=rare conversationId=talk-9 status=completed status=error
  status=error,aborted model=gpt-4o model=o3 tool=track tool=refund to=${START + 100_000} userId=user-7&status=completed
  agentId=rare&model=gpt-4o status=completed&tool=refund q=order q=misplaced q=包裹丢失 q=丢失 q=nowhere`.split(/\s+/)

if (only !== 'list') {
  await withServer(async (url, backends) => {
    await send(url, [...longRun('small', small), ...longRun('large', small * 10)])
    await settle(backends, small * 11)
    const addresses = ['small', 'large'].map((id) => `${url}/api/jobs/${id}/trace`)
    await compare(`tree of ${small} and ${small * 10} events`, addresses, 7, 12, (trace) => trace.steps.length)
  })
}

if (only !== 'tree') {
  const fill = (count, next) =>
    withServer(async (url, backends) => {
      await send(url, manyRuns(count))
      await settle(backends, count * 4)
      await next(url)
    })
  await fill(small, (first) =>
    fill(small * 10, async (second) => {
      console.log(`first page over ${small} and ${small * 10} sessions`)
      for (const filter of FILTERS) {
        const addresses = [first, second].map((url) => `${url}/api/sessions?${filter}`)
        await compare(`  ${filter}`, addresses, 31, 2, (page) => page.sessions.length)
      }
    }),
  )
}
