import { request } from 'node:http'

/** Sends the start of a body and no more. `answer` is set if the server gives one. */
export function stall(url, start, headers = {}, method = 'POST') {
  const outgoing = request(url, { method, agent: false, headers: { 'Content-Type': 'application/json', ...headers } })
  const upload = { outgoing, answer: undefined, closed: false, close: () => outgoing.destroy() }
  outgoing.on('error', () => {})
  outgoing.on('close', () => {
    upload.closed = true
  })
  outgoing.on('response', (response) => {
    let text = ''
    response.on('error', () => {})
    response.on('data', (chunk) => {
      text += chunk
    })
    response.on('end', () => {
      upload.answer = { status: response.statusCode, text }
    })
  })
  outgoing.write(start)
  return upload
}
