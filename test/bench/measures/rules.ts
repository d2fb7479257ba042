import { setTimeout as sleep } from 'node:timers/promises'
import { createClient } from '../../../shared/client/index.js'
import { interleave, median, requireAll, row, seconds } from '../figures.js'
import { committed, derived, postJson, reach, settle, withProcesses } from '../processes.js'
import { messages } from '../workers/workload.mjs'

const TASKS = 200
const LIMIT_MS = 1000

/** Five metrics in four scopes. Every run is counted by each, and none reaches a limit. */
const RULES = ['cost', 'tokens', 'modelCalls', 'durationMs', 'repeats'].flatMap((metric) =>
  [
    { per: 'session' },
    { per: 'user', window: 'day' },
    { per: 'agent', window: 'hour' },
    { per: 'project', window: 'month' },
  ].map((scope) => ({ metric, ...scope, above: 1e12, action: 'stop' })),
)

const checked = ({ sql }) => reach('the rules', async () => (await sql`select from rule_checks limit 1`).length === 0)

async function ingestRates(start, backends, url, quick) {
  const eventsEach = quick ? 150 : 400
  const total = TASKS * eventsEach
  const client = createClient({ url })
  const agent = start.worker('workers/agent.mjs')
  await agent.call('open', { natsUrl: backends.natsUrl })
  const describe = (prefix, status) =>
    client.postEvents(
      Array.from({ length: TASKS }, (_, task) => ({
        taskId: `${prefix}${task}`,
        type: 'session',
        payload: { status, userId: `user-${task % 50}`, agentId: `agent-${task % 5}` },
      })),
    )
  const side = (name, rules) => async (round) => {
    const prefix = `${name}-${round}-`
    for (const [at, rule] of rules.entries()) await client.putRule(`rule-${at}`, rule)
    const stored = await seconds(async () => {
      await describe(prefix, 'running')
      await agent.call('burst', prefix, TASKS, eventsEach)
      await committed(backends, prefix, total + TASKS)
    })
    const rest = await seconds(() => derived(backends).then(() => checked(backends)))
    const [{ count }] = await backends.sql`select count(*) from rule_meters, jsonb_object_keys(meter->'rules')
      where starts_with(session_id, ${prefix})`
    // A rule per session remembers nothing of a run until it fires.
    requireAll('the rules', count, TASKS * rules.filter(({ per }) => per !== 'session').length)
    await describe(prefix, 'completed')
    await committed(backends, prefix, total + 2 * TASKS)
    await settle(backends)
    for (const at of rules.keys()) await client.deleteRule(`rule-${at}`)
    await checked(backends)
    return [total / stored, total / (stored + rest)]
  }
  const sides = await interleave(quick ? 3 : 7, { ruled: side('ruled', RULES), free: side('free', []) })
  const rates = (at) => [sides.ruled, sides.free].map((rounds) => median(rounds.map((pair) => pair[at])))
  return [
    row('Ingest with 20 rules, beside none', 'events/s', ...rates(0), { atLeast: 0.9 }),
    row('The same until the tables are written and the rules checked', 'events/s', ...rates(1)),
  ]
}

/** From posting the call that crosses a limit to one instance, until the other says that the run is asked to stop. */
async function timeToAct([first, second], taskId) {
  const post = (type, payload) => postJson(`${first.url}/api/events`, JSON.stringify([{ taskId, type, payload }]))
  const client = createClient({ url: second.url })
  await post('session', { status: 'running', stoppable: true, app: 'timed' })
  await sleep(100)
  const took = await seconds(async () => {
    await post('llm', { phase: 'complete', model: 'gpt-4o', usage: { inputTokens: 1_000_000, outputTokens: 1 } })
    await reach('the stop', async () => (await client.getSession(taskId)).stopRequested, 20)
  })
  await post('session', { status: 'aborted' })
  return took * 1000
}

/** 2,000 events a second in 20 runs, until the signal aborts. */
async function steadyLoad({ url }, signal) {
  for (let n = 0; !signal.aborted; n += 5) {
    const batch = Array.from({ length: 20 }, (_, task) => messages(`load-${task}`, task, n, n + 5)).flat()
    await Promise.all([postJson(`${url}/api/events`, JSON.stringify(batch)), sleep(50)])
  }
}

async function delays(servers, quick) {
  const rule = { metric: 'cost', per: 'session', above: 1, action: 'stop', filter: { app: 'timed' } } as const
  await createClient({ url: servers[0].url }).putRule('timed', rule)
  const slowest = async (name) => {
    const times = []
    for (let n = 0; n <= (quick ? 10 : 40); n++) times.push(await timeToAct(servers, `${name}-${n}`))
    return Math.max(...times.slice(1))
  }
  const atRest = await slowest('rest')
  const done = new AbortController()
  const [busy] = await Promise.all([slowest('busy').finally(() => done.abort()), steadyLoad(servers[0], done.signal)])
  return [
    row('From crossing to action on two instances, slowest, beside its budget', 'ms', atRest, LIMIT_MS, { atMost: 1 }),
    row('The same at 2,000 events a second', 'ms', busy, LIMIT_MS, { atMost: 1 }),
  ]
}

/** What rules cost ingest, and how soon one acts. */
export function rules(quick) {
  return withProcesses(async (start) => {
    const backends = await start.backends()
    const first = await start.server(backends)
    const rates = await ingestRates(start, backends, first.url, quick)
    return [...rates, ...(await delays([first, await start.server(backends)], quick))]
  })
}
