import { FEATURES_HEADER, readsSharedMessages } from '../../model/events/features.js'
import { readAnswer } from '../delivery/read-answer.js'
import type { Transport } from '../delivery/transport.js'
import type { Address } from '../settings.js'

const ANSWER_MS = 10_000
/** `fetch` does not tell how far an upload has got, so a body is given the time that a slow link takes. */
const BYTES_PER_MS = 20

/** `POST /api/events` through `fetch`. */
export function openTransport({ url = '', apiKey }: Address): Transport {
  const target = new URL(`${url.replace(/\/+$/, '')}/api/events`)
  const headers = { 'Content-Type': 'application/json', ...(apiKey ? { Authorization: `Bearer ${apiKey}` } : {}) }
  const closed = new AbortController()
  let expands = false
  return {
    expands: async () => expands,
    async send(batch) {
      const body = `[${batch.map(({ json }) => json)}]`
      const late = AbortSignal.timeout(ANSWER_MS + Math.ceil(body.length / BYTES_PER_MS))
      const signal = AbortSignal.any([closed.signal, late])
      const response = await fetch(target, { method: 'POST', headers, body, signal }).catch((error: unknown) => {
        // A page is not told whether the server was down or turned its origin away.
        const advice = "Check that it runs, and that its TRACEWIRE_ALLOWED_ORIGINS has this page's origin."
        throw new Error(`${target.host} did not answer. ${advice}`, { cause: error })
      })
      if (response.status === 202) expands = readsSharedMessages(response.headers.get(FEATURES_HEADER) ?? undefined)
      return readAnswer(target.host, response.status, await response.text(), response.headers.get('retry-after'))
    },
    close: async () => closed.abort(),
  }
}
