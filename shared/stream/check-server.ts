import type { NatsConnection } from 'nats'
import { TracewireError } from '../runtime/errors.js'

/** Batched direct reads came with this version. */
const OLDEST = { major: 2, minor: 11 }

/** Refuses, by name, a NATS server that Tracewire cannot work with. */
export async function checkServer(nats: NatsConnection): Promise<void> {
  const version = nats.info?.version ?? '0.0'
  const [major = 0, minor = 0] = version.split('.').map(Number)
  const server = `The NATS server at ${nats.getServer()}`
  if (major < OLDEST.major || (major === OLDEST.major && minor < OLDEST.minor)) {
    const message = `${server} is version ${version}. Tracewire needs ${OLDEST.major}.${OLDEST.minor} or later.`
    throw new TracewireError('unsupported', 'nats_too_old', message)
  }
  if (!nats.info?.jetstream) {
    const message = `${server} has no JetStream. Start it with --jetstream.`
    throw new TracewireError('unsupported', 'nats_without_jetstream', message)
  }
  const manager = await nats.jetstreamManager({ checkAPI: false })
  // Other failures, such as a cluster that has no leader yet, pass; setting up the stream waits for those.
  const disabled = await manager.getAccountInfo().then(
    () => false,
    (error: unknown) => error instanceof Error && /not enabled for account/i.test(error.message),
  )
  if (disabled) {
    const message = `${server} has no JetStream for this account. Enable it in the account's configuration.`
    throw new TracewireError('unsupported', 'nats_without_jetstream', message)
  }
}
