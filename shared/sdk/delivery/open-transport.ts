import type { Address } from '../api/core.js'
import { HttpTransport } from './http-transport.js'
import type { Transport } from './transport.js'

/** NATS if the address has it, else HTTP. The NATS client is loaded only by a tracer that uses it. */
export function openTransport({ url = '', apiKey, natsUrl, natsCreds, natsCa, project }: Address): Transport {
  if (natsUrl === undefined) return new HttpTransport(url, apiKey)
  const loading = import('./nats-transport.js').then(
    ({ NatsTransport }) => new NatsTransport({ url: natsUrl, credsFile: natsCreds, caFile: natsCa }, project),
  )
  // A failure to load is reported by the first send.
  loading.catch(() => {})
  return {
    send: async (batch) => (await loading).send(batch),
    close: async () => (await loading).close(),
  }
}
