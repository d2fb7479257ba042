import { recordOutcome } from '../../shared/server/confirmations/change-confirmations.js'
import type { ConfirmationBook } from '../../shared/server/confirmations/confirmation-book.js'
import type { Dependencies } from '../../shared/server/function.js'
import { forEachAlone } from '../../shared/server/periodic-tasks.js'
import type { ConfirmationRow } from '../../shared/server/store/schema/confirmations.js'
import { selectSilentClaims } from './leases.js'

const SETTLED_AT_ONCE = 50

/** The claimer may have recorded the result and died before it could report it. */
async function outcomeInTrace(
  { folds }: Dependencies,
  { project, sessionId, toolCallId, toolName, claimedAt }: ConfirmationRow,
): Promise<'succeeded' | 'failed' | undefined> {
  const spans = (await folds.get({ project, sessionId }))?.state.spans.index.all ?? []
  const span = spans.findLast(({ callId, commandId }) => callId === toolCallId || commandId === toolCallId)
  // Models reuse call ids, so an earlier call with this id proves nothing.
  if (span?.type !== 'tool' || (span.name ?? toolName) !== toolName || (span.endTime ?? 0) < Number(claimedAt)) return
  return span.status === 'completed' ? 'succeeded' : span.status === 'error' ? 'failed' : undefined
}

/** Gives an outcome to each claimed call whose claimer has fallen silent. Nothing is ever run again. */
export async function settleSilentClaims(
  deps: Dependencies,
  book: ConfirmationBook,
  listenedMs: number,
): Promise<void> {
  const { workerTimeoutMs } = deps.settings
  if (listenedMs < workerTimeoutMs) return
  await forEachAlone(await selectSilentClaims(deps.db, workerTimeoutMs, SETTLED_AT_ONCE), async (row) => {
    const outcome = (await outcomeInTrace(deps, row)) ?? 'unknown'
    await book.changed([await recordOutcome(deps.db, row, outcome)])
  })
}
