import type { Context } from 'hono'
import type { NatsConnection } from 'nats'
import type { Topic } from '../../../shared/protocol/jobs/job.js'
import { Signal } from '../../../shared/runtime/waiting.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { sseFrame, sseResponse } from '../../../shared/server/http/sse.js'
import { listenForWork } from '../../../shared/stream/job-notices.js'

/** Offers are repeated and heartbeats carry cancels, so a worker that is this far behind loses nothing by a drop. */
const MAX_WAITING_NOTICES = 1000

/** Listens on NATS for a worker that speaks only HTTP, for as long as its connection lasts. */
export function feedResponse(c: Context<AppEnv>, nats: NatsConnection, project: string, topic: Topic): Response {
  return sseResponse(c, async function* (signal) {
    const waiting: string[] = []
    const wakeUp = new Signal()
    signal.addEventListener('abort', () => wakeUp.notify())
    const stop = listenForWork(nats, project, topic, (notice) => {
      if (waiting.length < MAX_WAITING_NOTICES)
        waiting.push(sseFrame({ event: 'notice', json: JSON.stringify(notice) }))
      wakeUp.notify()
    })
    try {
      await nats.flush()
      yield sseFrame({ event: 'ready', json: '{}' })
      while (!signal.aborted) {
        if (waiting.length > 0) yield waiting.splice(0).join('')
        else await wakeUp.wait()
      }
    } finally {
      stop()
    }
  })
}
