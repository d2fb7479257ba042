import { createHash } from 'node:crypto'
import type { Random } from './random.js'
import { request, sendEvents, type Target } from './request.js'

const MIB = 1024 * 1024

/** A session of one message that is too large for NATS, so that it travels through the object store. */
export interface LargePayload {
  id: string
  kind: 'note' | 'snapshot'
  bytes: number
}

export function planLargePayloads(random: Random, count: number): LargePayload[] {
  return Array.from({ length: count }, (_, index) => ({
    id: `large-${index}`,
    kind: index % 2 === 0 ? 'note' : 'snapshot',
    bytes: Math.floor(MIB * (1 + 2 * random())),
  }))
}

/** No two stretches are alike, so a chunk that is out of place, or of another payload, shows. */
export function contentOf({ id, bytes }: LargePayload) {
  return createHash('shake256', { outputLength: Math.ceil(bytes / 2) })
    .update(id)
    .digest('hex')
}

export function sendLarge(target: Target, large: LargePayload) {
  const text = contentOf(large)
  const payload = large.kind === 'note' ? { text } : { nodeIds: ['node'], context: { variables: { text } } }
  return sendEvents(target, [{ taskId: large.id, id: 'large', type: large.kind, payload }])
}

/** The content of each of the session's events, as the API gives it. */
export async function readLarge(target: Target, { id, kind }: LargePayload) {
  const { body } = await request(target, `/api/sessions/${id}/events`)
  const read = async ({ data }: { data: { text?: string; contextRef: string } }): Promise<unknown> => {
    if (kind === 'note') return data.text
    return (await request(target, `/api/contexts/${encodeURIComponent(data.contextRef)}/variables`)).body.variables
      ?.text
  }
  return Promise.all<unknown>((body.events ?? []).map(read))
}
