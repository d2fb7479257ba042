import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { expect, onTestFinished, test } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { startStack } from '../../support/index.js'

test('a job runs although the answer to its claim is lost', async () => {
  const stack = await startStack({ workerTimeoutMs: 10_000 })
  onTestFinished(() => stack.stop())
  let claims = 0
  const proxy = createServer((incoming, outgoing) => {
    const isLost = incoming.url === '/api/work/claim' && ++claims === 1
    const onward = request(
      stack.url + incoming.url,
      { method: incoming.method, headers: incoming.headers },
      (answer) => (isLost ? answer.resume() : answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers))),
    )
    incoming.pipe(onward.on('error', () => outgoing.destroy()))
  })
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void proxy.close().closeAllConnections())
  const tracer = createTracer({ app: 'claims', url: `http://127.0.0.1:${proxy.address().port}` })
  onTestFinished(async () => void (await tracer.shutdown()))
  await tracer.agent('echo', (task) => task.input).run('hello', { taskId: 'run' })
  await Promise.all([tracer.flush(), tracer.worker.ready()])

  const client = createClient({ url: stack.url })
  const { replayId } = await client.startReplay('run', {})
  expect(await client.getReplay(replayId, { wait: 60 })).toMatchObject({ status: 'completed', result: 'hello' })
  expect(claims).toBe(2)
})
