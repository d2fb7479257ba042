import { once } from 'node:events'
import { createServer } from 'node:http'
import { createAdapter } from '@socket.io/redis-streams-adapter'
import { createClient } from 'redis'
import { Server } from 'socket.io'
import { now, paced, serve } from '../workers/serve.mjs'
import { prose } from '../workers/workload.mjs'

let io

serve({
  async open(redisUrl) {
    const http = createServer()
    io = new Server(http, { adapter: createAdapter(await createClient({ url: redisUrl }).connect()) })
    io.on('connection', (socket) => socket.join(socket.handshake.query.room))
    await once(http.listen(0, '127.0.0.1'), 'listening')
    return `http://127.0.0.1:${http.address().port}`
  },
  stream(room, count, everyMs) {
    const token = prose(1, 250)
    return paced(count, everyMs, (n) => {
      const payload = { agentId: 'a', phase: 'delta', token, sentAt: now() }
      io.to(room).emit('event', { taskId: room, id: `producer-${n}`, ts: Date.now(), type: 'llm', payload })
    })
  },
})
