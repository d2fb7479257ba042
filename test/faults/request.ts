import { setTimeout as sleep } from 'node:timers/promises'

export interface Target {
  url: string
  headers: Record<string, string>
}

const ATTEMPT_MS = 8000
/** A large body gets longer. */
const BYTES_A_MS = 1000
const GIVE_UP_MS = 120_000
const TRY_AGAIN = new Set([429, 502, 503, 504])

/** Failed attempts, by cause. A 500 is tried again like the rest, and the checker objects to it. */
export const retries = new Map<string, number>()

/** Sends JSON, or a buffer as it is, until it gets a final answer, as a careful client does. */
export async function request({ url, headers }: Target, path: string, json?: unknown) {
  const body = json === undefined || json instanceof Buffer ? json : JSON.stringify(json)
  for (const deadline = performance.now() + GIVE_UP_MS; ; ) {
    let cause = 'no answer'
    let text = ''
    try {
      const response = await fetch(url + path, {
        method: body ? 'POST' : 'GET',
        headers: { ...headers, 'content-type': 'application/json' },
        body,
        signal: AbortSignal.timeout(ATTEMPT_MS + Math.floor((body?.length ?? 0) / BYTES_A_MS)),
      })
      text = await response.text()
      if (!TRY_AGAIN.has(response.status) && response.status !== 500)
        return { status: response.status, body: JSON.parse(text) }
      cause = String(response.status)
    } catch {}
    retries.set(cause, (retries.get(cause) ?? 0) + 1)
    if (performance.now() > deadline) throw new Error(`gave up on ${path}: ${cause} ${text}`)
    await sleep(150)
  }
}

/** Resolves once all of the messages are acknowledged. */
export async function sendEvents(target: Target, messages: unknown[]) {
  const { status, body } = await request(target, '/api/events', messages)
  if (status !== 202 || body.accepted !== messages.length) throw new Error(`refused: ${status} ${JSON.stringify(body)}`)
}
