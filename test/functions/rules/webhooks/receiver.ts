import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'

/** A receiver on loopback, for one test. `answer` gives the status of the nth request, or nothing to leave it hanging. */
export async function startReceiver(answer: (n: number) => number | undefined = () => 204, headers = {}) {
  const requests = []
  const server = createServer(async (request, response) => {
    const body = await text(request)
    const status = answer(requests.length)
    requests.push({ path: request.url, headers: request.headers, body, event: JSON.parse(body) })
    if (status) response.writeHead(status, headers).end()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const close = () => {
    server.close()
    server.closeAllConnections()
  }
  onTestFinished(close)
  const { port } = server.address() as AddressInfo
  return { url: `http://127.0.0.1:${port}/hook/private-path`, port, requests, close }
}

export const failedRun = (taskId, payload = {}) => ({
  taskId,
  type: 'session',
  payload: { status: 'error', error: { code: 'no_stock', message: 'Out of stock' }, ...payload },
})
