import { expect, onTestFinished, test } from 'vitest'
import { postNotes } from '../../support/events.js'
import { spawnInstance, startBackends, until } from '../../support/index.js'
import { scrape } from './scrape.js'

const IN_POSTGRES = ['expire_confirmations', 'resume_runs', 'recover_turns', 'expire_sessions']
const IN_NATS = ['sweep_workers', 'trim_stream']

test('a periodic task that keeps failing is counted each time, and is one warning', async () => {
  const backends = await startBackends()
  onTestFinished(() => backends.stop())
  const server = await spawnInstance(backends, { workerTimeoutMs: 900, retentionIntervalMs: 200, retentionDays: '1' })
  onTestFinished(async () => void (await server.kill()))
  const failures = async (task) => (await scrape(server.url))[`tracewire_task_failures_total{task="${task}"}`]
  const warnings = (task) =>
    server
      .stderr()
      .split('\n')
      .filter((line) => line.includes(`"task":"${task}"`))
      .map((line) => JSON.parse(line))
  for (const task of [...IN_POSTGRES, ...IN_NATS]) expect(await failures(task), task).toBe(0)

  await postNotes(server.url, 'old', ['a'])
  for (const table of ['confirmations', 'chat_turns', 'session_logs']) {
    await backends.sql`alter table ${backends.sql(table)} rename to ${backends.sql(`lost_${table}`)}`
  }
  for (const task of IN_POSTGRES) {
    await until(async () => (await failures(task)) >= 3, `${task} to fail`)
    expect(warnings(task)).toMatchObject([{ level: 'warn', reason: expect.stringContaining('does not exist') }])
  }

  await backends.nats.stop()
  for (const task of IN_NATS) {
    await until(async () => (await failures(task)) >= 3, `${task} to fail`)
    expect(warnings(task)).toMatchObject([{ level: 'warn' }])
  }
})
