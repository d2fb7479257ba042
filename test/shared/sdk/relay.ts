import { once } from 'node:events'
import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'

/**
 * Stands between a tracer and a real server. `fault(messages, forward)` may answer for it with
 * `{ status, headers? }`, or with `'cut'` to close the connection.
 */
export async function startRelay(target, fault) {
  const server = createServer(async (request, response) => {
    const body = await buffer(request)
    const forward = () => fetch(target + request.url, { method: 'POST', body })
    // The watch for stops carries no messages, and would outlive the relay.
    if (request.url === '/api/stops/watch') return void response.writeHead(404).end()
    const answer = (await fault(JSON.parse(String(body)), forward)) ?? (await forward())
    if (answer === 'cut') response.destroy()
    else if (answer instanceof Response) response.writeHead(answer.status).end(await answer.text())
    else response.writeHead(answer.status, answer.headers).end('{"error":"from the relay"}')
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { url: `http://127.0.0.1:${server.address().port}`, stop: () => server.close().closeAllConnections() }
}
