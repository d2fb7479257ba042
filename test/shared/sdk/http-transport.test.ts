import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { expect, it, onTestFinished } from 'vitest'
import { HttpTransport } from '../../../shared/sdk/delivery/http-transport.js'

const ACCEPTED = '{"accepted":1}'

async function open(handle) {
  const server = createServer(handle).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const transport = new HttpTransport(`http://127.0.0.1:${server.address().port}`)
  onTestFinished(async () => {
    await transport.close()
    server.closeAllConnections()
    server.close()
  })
  return (values) =>
    transport.send(
      values.map((value) => {
        const json = JSON.stringify(value)
        return { taskId: 'task', json, bytes: Buffer.byteLength(json) }
      }),
    )
}

it('sends each batch exactly, whatever the size and the alphabet of the one before', async () => {
  const bodies = []
  const send = await open(async (request, response) => {
    bodies.push(await text(request))
    response.writeHead(202).end(ACCEPTED)
  })
  const batches = [
    ['a'.repeat(5000)],
    ['short'],
    ['café', 'plain', '任务 😀'],
    ['b'.repeat(7000)],
    ['é'.repeat(9000)],
    [1],
  ]
  for (const batch of batches) expect(await send(batch)).toMatchObject({ status: 'sent' })
  expect(bodies).toEqual(batches.map((batch) => JSON.stringify(batch)))
})

it('leaves a body alone that the server has answered and is still reading', async () => {
  const SIZE = 16_000_000
  let early
  const send = await open(async (request, response) => {
    const first = early === undefined
    early ??= request
    if (!first) await text(request)
    // Not `end`, after which Node would throw the rest of the request away.
    response.writeHead(202, { 'Content-Length': ACCEPTED.length }).write(ACCEPTED)
  })
  await send(['a'.repeat(SIZE)])
  await send(['b'.repeat(SIZE)])
  const body = await text(early)
  expect([body.length, body.indexOf('b')]).toEqual([SIZE + 4, -1])
})
