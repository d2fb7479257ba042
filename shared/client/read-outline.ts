import type { OutlineStep } from '../protocol/routes/steps.js'
import type { Client } from './create-client.js'

/** Every step of a session's outline, read a page at a time. */
export async function readOutline(client: Client, sessionId: string, signal?: AbortSignal): Promise<OutlineStep[]> {
  const steps: OutlineStep[] = []
  let cursor: string | undefined
  do {
    signal?.throwIfAborted()
    const page = await client.getOutline(sessionId, { cursor })
    steps.push(...page.steps)
    cursor = page.nextCursor ?? undefined
  } while (cursor !== undefined)
  return steps
}
