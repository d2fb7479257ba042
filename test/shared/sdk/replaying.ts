import { onTestFinished } from 'vitest'
import { createTracer } from '../../../shared/sdk/index.js'
import { request, sessionUrl } from '../../e2e/pipeline/talk.js'

let apps = 0

/** A tracer with an app of its own, shut down when the test ends. */
export function ownTracer(url, options = {}) {
  const tracer = createTracer({ url, app: `app-${++apps}`, onError() {}, ...options })
  onTestFinished(() => tracer.shutdown(0).then(() => {}))
  return tracer
}

export function askReplay(url, sessionId, body) {
  const headers = { 'Content-Type': 'application/json' }
  return request(`${sessionUrl(url, sessionId)}/replay`, { method: 'POST', headers, body: JSON.stringify(body) })
}

/** Asks for a replay and waits for its end. */
export async function replayed(url, sessionId, body) {
  const started = await askReplay(url, sessionId, body)
  if (started.status !== 202) throw new Error(`${started.status}: ${JSON.stringify(started.body)}`)
  return (await request(`${url}/api/replays/${started.body.replayId}?wait=60`)).body
}
