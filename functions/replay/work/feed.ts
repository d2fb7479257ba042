import type { Context } from 'hono'
import type { NatsConnection } from 'nats'
import type { AppEnv } from '../../../shared/http/env.js'
import { sseFrame, sseResponse } from '../../../shared/http/sse.js'
import { Bell } from '../../../shared/runtime/waiting.js'
import { listenForWork } from '../../../shared/work/notices.js'
import type { Topic } from '../../../shared/work/protocol.js'

/** Offers are repeated and heartbeats carry cancels, so a worker that is this far behind loses nothing by a drop. */
const MAX_WAITING_NOTICES = 1000

/** Listens on NATS for a worker that speaks only HTTP, for as long as its connection lasts. */
export function feedResponse(c: Context<AppEnv>, nats: NatsConnection, project: string, topic: Topic): Response {
  return sseResponse(c, async function* (signal) {
    const waiting: string[] = []
    const bell = new Bell()
    signal.addEventListener('abort', () => bell.ring())
    const stop = listenForWork(nats, project, topic, (notice) => {
      if (waiting.length < MAX_WAITING_NOTICES)
        waiting.push(sseFrame({ event: 'notice', json: JSON.stringify(notice) }))
      bell.ring()
    })
    try {
      await nats.flush()
      yield sseFrame({ event: 'ready', json: '{}' })
      while (!signal.aborted) {
        if (waiting.length > 0) yield waiting.splice(0).join('')
        else await bell.wait()
      }
    } finally {
      stop()
    }
  })
}
