import { headers, type NatsConnection } from 'nats'
import { eventsSubject } from '../../shared/protocol/subjects.js'
import { PAYLOAD_HEADER } from '../../shared/stream/payloads.js'
import { publishBatch } from '../../shared/stream/publish.js'
import { until } from '../support/index.js'
import { type Random, shuffled } from './random.js'
import { request, sendEvents } from './request.js'
import type { Topology } from './topology.js'

/** A session of one message that cannot be stored, and of two good ones that must be. */
export interface Unstorable {
  id: string
  kind: string
  way: 'HTTP' | 'NATS'
}

export const NEIGHBOURS = ['before', 'after']

/** The fields of a bad message, as JSON. It goes between its neighbours, in one batch. */
const MESSAGES: Record<string, () => string> = {
  // Within the size limit of a snapshot, but more than Postgres can allocate for one array.
  'an array of 17 million zeros': () =>
    `"type":"snapshot","payload":{"nodeIds":["node"],"context":{"variables":{"zeros":[${'0,'.repeat(17e6)}0]}}}`,
  'a message of 17 MB': () => `"type":"note","payload":{"text":"${'x'.repeat(17e6)}"}`,
  'nesting 20,000 deep': () => `"type":"note","payload":{"list":${'['.repeat(20_000)}${']'.repeat(20_000)}}`,
  'an unknown status': () => '"type":"session","payload":{"status":"dozing"}',
}

/** Bodies that cannot be split into messages. The neighbours follow in a batch of their own. */
const BODIES: Record<string, Buffer> = {
  'JSON that breaks off': Buffer.from('[{"type":"note","payload":{"text":"cut'),
  'bytes that are not text': Buffer.from([0x7b, 0xc3, 0x28, 0xff, 0x7d]),
}

const DANGLING = 'a reference to no payload'

/** Every kind, each way, at least once, in a seeded order. */
export function planUnstorable(random: Random, atLeast: number): Unstorable[] {
  const kinds = [...Object.keys(MESSAGES), ...Object.keys(BODIES)]
  const all = [
    ...kinds.map((kind) => ({ kind, way: 'HTTP' as const })),
    ...[...kinds, DANGLING].map((kind) => ({ kind, way: 'NATS' as const })),
  ]
  return Array.from({ length: Math.max(Math.ceil(atLeast / all.length), 1) }, () => shuffled(random, all))
    .flat()
    .slice(0, Math.max(atLeast, all.length))
    .map((each, index) => ({ ...each, id: `unstorable-${index}` }))
}

function publishRaw(nats: NatsConnection, subject: string, kind: string) {
  const reference = headers()
  reference.set(PAYLOAD_HEADER, 'never-written')
  return nats.jetstream().publish(subject, BODIES[kind], kind === DANGLING ? { headers: reference } : {})
}

/** Sends the session until it gets a final answer, and says whether the bad message was refused. */
export async function sendUnstorable(topology: Topology, { id, kind, way }: Unstorable) {
  const key = { project: 'default', sessionId: id }
  const neighbours = NEIGHBOURS.map((name) => ({ taskId: id, id: name, type: 'note' }))
  const fields = MESSAGES[kind]?.()
  const batch = neighbours.map((message) => JSON.stringify(message))
  if (fields) batch.splice(1, 0, `{"taskId":"${id}","id":"bad",${fields}}`)

  if (way === 'NATS') {
    const publish = (attempt: () => Promise<unknown>) =>
      until(() => attempt().then(() => true), `NATS to take ${kind}`, 120_000)
    if (!fields) await publish(() => publishRaw(topology.nats, eventsSubject(key), kind))
    await publish(() => publishBatch(topology.nats, key, batch))
    return false
  }
  const { status, body } = await request(topology, '/api/events', BODIES[kind] ?? Buffer.from(`[${batch.join(',')}]`))
  if (!fields) await sendEvents(topology, neighbours)
  return status >= 400 || body.rejected.length > 0
}
