import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { tempFolder } from '../../support/index.js'
import { interleave, median, requireAll, row, seconds } from '../figures.js'

const STEPS = 30
const built = (path) => import(new URL(`../../../dist/${path}/index.js`, import.meta.url).href)

/** A loop that sends its whole history with each model call, and gets 1 KB from a tool at each step. */
function defineLoop(tracer) {
  return tracer.agent('loop', async (task) => {
    const messages = [{ role: 'user', content: task.input }]
    for (let step = 0; step < STEPS; step++) {
      const query = await task.model({ model: 'scripted', messages }, () => `query ${step}`)
      const found = await task.tool({ name: 'search', args: { query } }, () => `${step} `.padEnd(1024, 'result '))
      messages.push({ role: 'assistant', content: query }, { role: 'tool', content: found })
    }
    return messages.length
  })
}

/**
 * A test that replays an exported run: with `replayRecording`, and with a `TraceSystem` that it starts, imports the
 * file into and stops.
 */
export async function replay(quick) {
  const [{ TraceSystem }, { createClient }, { createTracer }, { replayRecording }] = await Promise.all(
    ['infra', 'shared/client', 'shared/sdk', 'shared/sdk/testing'].map(built),
  )
  async function withSystem(work) {
    const system = new TraceSystem({ realtime: { port: 0 }, storage: { type: 'memory' } })
    await system.start()
    return work(system, createClient({ url: system.url })).finally(() => system.stop())
  }
  const exported = await withSystem(async ({ tracer }, client) => {
    await defineLoop(tracer).run('Go', { taskId: 'run' })
    await tracer.flush(60_000)
    return (await client.exportSession('run', { format: 'jsonl' })).text()
  })
  const file = join(tempFolder(), 'run.jsonl')
  writeFileSync(file, exported)

  const timed = (name, work) => () =>
    seconds(async () => {
      const { injected } = (await work()).calls
      requireAll(name, injected.model + injected.tool, 2 * STEPS)
    })
  const { ours, system } = await interleave(quick ? 2 : 5, {
    ours: timed('replayRecording', () => replayRecording(file, defineLoop(createTracer()))),
    system: timed('TraceSystem', () =>
      withSystem(async ({ tracer, timeMachine }, client) => {
        defineLoop(tracer)
        await client.postEvents(JSON.parse(`[${exported.trim().split('\n')}]`))
        return timeMachine.replay({ sessionId: 'run', strict: true })
      }),
    ),
  })
  const name = `Replays of a ${STEPS}-step recording, beside TraceSystem`
  return [row(name, 'a second', 1 / median(ours), 1 / median(system), { atLeast: 20 })]
}
