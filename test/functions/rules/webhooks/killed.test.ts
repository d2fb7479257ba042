import { Webhook } from 'standardwebhooks'
import { expect, onTestFinished, test } from 'vitest'
import { createClient } from '../../../../shared/client/index.js'
import { spawnInstance, startBackends, until } from '../../../support/index.js'
import { failedRun, startReceiver } from './receiver.js'

test('killing an instance before or during delivery loses no webhook, and the repeat has the same id', async () => {
  const backends = await startBackends()
  onTestFinished(() => backends.stop())
  const spawn = async (only) => {
    const settings = { only, webhookAllow: '127.0.0.1', webhookTimeoutMs: 3000, logLevel: 'debug' } as const
    const instance = await spawnInstance(backends, settings)
    onTestFinished(async () => void (await instance.kill()))
    return instance
  }
  const receiver = await startReceiver((n) => (n === 0 ? undefined : 204))
  const [adding, recording] = await Promise.all([spawn(['rules']), spawn(['ingest', 'persist'])])
  const hook = await createClient({ url: adding.url }).createWebhook({ url: receiver.url, events: ['session.failed'] })
  await adding.kill()

  await createClient({ url: recording.url }).postEvents([failedRun('run')])
  await until(async () => (await backends.sql`select from sessions`).length)
  await recording.kill()
  expect(receiver.requests).toEqual([])

  const sending = await spawn(['rules'])
  await until(() => receiver.requests.length === 1)
  await sending.kill()

  const last = await spawn(['rules'])
  const [delivery] = await until(async () => {
    const { deliveries } = await createClient({ url: last.url }).listWebhookDeliveries(hook.id)
    return deliveries[0].status === 'delivered' && deliveries
  })
  expect(receiver.requests.map(({ headers }) => headers['webhook-id'])).toEqual([delivery.id, delivery.id])
  for (const { body, headers } of receiver.requests) {
    expect(new Webhook(hook.secret).verify(body, headers)).toMatchObject({ data: { sessionId: 'run' } })
  }
  const printed = [adding, recording, sending, last].map(({ output }) => output()).join('')
  expect(printed).toContain('listening')
  for (const secret of [hook.secret, 'private-path']) expect(printed).not.toContain(secret)
})
