import { TOKENS_A_STEP } from '../../../support/long-loop.mjs'
import { interleave, median, requireAll, row } from '../../figures.js'
import { derived, reach, settle } from '../../processes.js'

export const [SHORT, LONG] = [30, 300]
export const AT_MOST_LINEAR = { atMost: 12 }

/** Waits until a loop has ended in the derived tables, and checks that it has every call. */
export async function requireLoop(backends, id, steps) {
  const ended = () => backends.sql`select llm_calls, tool_calls from sessions
    where session_id = ${id} and status = 'completed'`
  await reach(`the end of ${id}`, async () => (await ended()).length > 0, 100)
  await derived(backends)
  const [{ llm_calls, tool_calls }] = await ended()
  requireAll(`the model calls of ${id}`, llm_calls, steps)
  requireAll(`the tool calls of ${id}`, tool_calls, steps)
}

export async function requireTokens({ sql }, id, steps) {
  const [{ length }] = await sql`select sum(length(data ->> 'token')) as length from events
    where session_id = ${id} and type = 'llm_delta'`
  requireAll(`the tokens of ${id}`, length / 4, steps * TOKENS_A_STEP)
}

/** What the SDK spends on a long loop and a short one. Leaves the sessions `loop-<steps>-<round>`. */
export async function recording(start, backends, server, rounds) {
  const agent = start.worker('workers/long-loop.mjs')
  const side = (steps) => async (round) => {
    const id = `loop-${steps}-${round}`
    const spent = await agent.call('record', server.url, id, steps)
    await requireLoop(backends, id, steps)
    await requireTokens(backends, id, steps)
    await settle(backends)
    return spent
  }
  const { short, long } = await interleave(rounds, { short: side(SHORT), long: side(LONG) })
  const both = (figure) => [long, short].map((runs) => median(runs.map(figure)))
  return [
    row('Sent by the SDK in 300 steps, beside 30', 'MB', ...both(({ bytes }) => bytes / 1e6), AT_MOST_LINEAR),
    row('SDK CPU for 300 steps, beside 30', 'ms', ...both(({ cpuMs }) => cpuMs), AT_MOST_LINEAR),
  ]
}
