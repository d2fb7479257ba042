import { setImmediate as nextTurn } from 'node:timers/promises'
import { prose } from './workload.mjs'

/** Every side is flushed this often, so that none drops anything however slow the server is. */
const FLUSH_EVERY = 500
const text = `${prose(1, 500)}\n"${prose(2, 521)}"`

export const tool = async ({ n }) => ({ ok: true, n })

/** Microseconds of this process's CPU for each call. Calls are a turn of the event loop apart. */
async function measure(call, flush, count) {
  const start = process.cpuUsage()
  for (let n = 1; n <= count; n++) {
    await call({ n, text })
    await nextTurn()
    if (n % FLUSH_EVERY === 0 || n === count) await flush()
  }
  const { user, system } = process.cpuUsage(start)
  return (user + system) / count
}

/** What tracing adds to each call. */
export async function tracingCost(call, flush, count) {
  return (await measure(call, flush, count)) - (await measure(tool, () => {}, count))
}
