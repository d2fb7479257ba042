import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { WebSocket } from 'ws'
import { now, serve } from './serve.mjs'

/** Both sides are read by the same bare WebSocket client, so that neither pays for a heavier one. */
const PROTOCOLS = {
  async tracewire(url, sessionId) {
    const socket = new WebSocket(`${url.replace('http', 'ws')}/ws`)
    await once(socket, 'open')
    socket.send(JSON.stringify({ type: 'subscribe', sessionId }))
    return socket
  },
  async socketIo(url, room) {
    const socket = new WebSocket(`${url.replace('http', 'ws')}/socket.io/?EIO=4&transport=websocket&room=${room}`)
    await once(socket, 'message')
    socket.send('40')
    await once(socket, 'message')
    return socket.on('message', (data) => data.length === 1 && socket.send('3'))
  },
}

const SENT_AT = /"sentAt":([\d.]+)/
let sockets = []
let delays = []

serve({
  async open(protocol, url, sessions, count) {
    delays = []
    while (sockets.length < count) {
      const next = Array.from({ length: Math.min(100, count - sockets.length) }, (_, at) => sockets.length + at)
      sockets.push(...(await Promise.all(next.map((n) => PROTOCOLS[protocol](url, sessions[n % sessions.length])))))
    }
    for (const socket of sockets) {
      socket.on('message', (data) => {
        const sentAt = SENT_AT.exec(data.toString())?.[1]
        if (sentAt) delays.push(now() - Number(sentAt))
      })
    }
  },
  /** The delay of every delivery, once this many have come or half a minute has passed. */
  async collect(expected) {
    for (let waited = 0; delays.length < expected && waited < 30_000; waited += 20) await sleep(20)
    return delays
  },
  async close() {
    await Promise.all(sockets.map((socket) => Promise.all([once(socket, 'close'), socket.terminate()])))
    sockets = []
  },
})
