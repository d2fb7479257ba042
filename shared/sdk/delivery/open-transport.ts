import { reasonOf } from '../../runtime/errors.js'
import { withNats } from '../load-nats.js'
import type { Address } from '../settings.js'
import { HttpTransport } from './http-transport.js'
import type { Transport } from './transport.js'

/** NATS if the address has it, else HTTP. The NATS client is loaded only by a tracer that uses it. */
export function openTransport(address: Address): Transport {
  if (address.natsUrl === undefined) return new HttpTransport(address.url ?? '', address.apiKey)
  const loading = withNats(import('./nats-transport.js')).then(({ NatsTransport }) => new NatsTransport(address))
  // A failure to load is reported by the first send.
  loading.catch(() => {})
  return {
    expands: async () => (await loading).expands(),
    send: (batch) =>
      loading.then(
        (nats) => nats.send(batch),
        (error) => ({ status: 'refused', reason: reasonOf(error) }),
      ),
    close: async () => (await loading.catch(() => undefined))?.close(),
  }
}
