import { TracewireError } from '../../shared/runtime/errors.js'
import {
  claim,
  recordOutcome,
  upsertConfirmation,
  withdraw,
} from '../../shared/server/confirmations/change-confirmations.js'
import { type ConfirmationBook, confirmationNotFound } from '../../shared/server/confirmations/confirmation-book.js'
import { selectConfirmation, selectToolNames } from '../../shared/server/confirmations/select-confirmations.js'
import { toConfirmation } from '../../shared/server/confirmations/to-confirmation.js'
import type { Dependencies } from '../../shared/server/function.js'
import { holdMs, longPoll, signalChange } from '../../shared/server/rpc/long-poll.js'
import type { RpcServer } from '../../shared/server/rpc/rpc-server.js'
import { toNewConfirmation } from './ask.js'
import { claimConflict } from './conflicts.js'
import { close, takeOver, touch } from './leases.js'
import { standingStop } from './stopped-runs.js'

/** The calls of the process that wants to run a risky tool. Each is safe to repeat with the same `holder`. */
export function serveAgents(calls: RpcServer, deps: Dependencies, book: ConfirmationBook): void {
  const { db, settings } = deps

  calls.serve('confirmation-create', async (request, { project }) => {
    const values = toNewConfirmation(project, request, settings)
    const row = await upsertConfirmation(db, values)
    await book.changed([row])
    return toConfirmation(row.id === values.id ? row : await book.read(row))
  })

  calls.serve('confirmation-hold', async ({ id, holder, known }, { project, signal }) => {
    const standing = await longPoll(
      deps,
      { project, name: id },
      {
        ms: holdMs(settings),
        signal,
        read: () => touch(db, { project, id }, holder),
        done: (now) => now?.holder !== holder || now.status !== known,
      },
    )
    if (!standing) throw confirmationNotFound(id)
    return { held: standing.holder === holder, status: standing.status, reason: standing.reason ?? undefined }
  })

  calls.serve('confirmation-claim', async ({ id, holder }, { project }) => {
    const before = await selectConfirmation(db, { project, id })
    const stop = before && !before.claimedAt ? await standingStop(deps, before) : undefined
    if (stop !== undefined) throw new TracewireError('conflict', 'stopped', stop)
    const claimed = await claim(db, { project, id }, holder)
    await book.changed([claimed])
    const row = claimed ?? (await book.read({ project, id }))
    // A holder asks again only when the answer to its claim was lost.
    if (claimed || (row.outcome === 'running' && row.holder === holder)) return toConfirmation(row)
    throw claimConflict(row)
  })

  calls.serve('confirmation-release', async ({ id, holder, outcome }, { project }) => {
    const key = { project, id }
    const row = await book.read(key)
    if (row.holder !== (holder ?? null)) {
      throw new TracewireError('conflict', 'taken_over', 'Another process holds this confirmation.')
    }
    await close(db, key)
    if (row.claimedAt) await book.changed([await recordOutcome(db, key, outcome ?? 'unknown')])
    else await book.changed(await withdraw(db, key))
    return toConfirmation(await book.read(key))
  })

  calls.serve('confirmation-takeover', async ({ sessionId, holder, lastEventId }, { project }) => {
    const key = { project, sessionId }
    const current = (await deps.folds.get(key))?.lastEventId === lastEventId
    const ids = current ? await takeOver(db, key, holder, settings.workerTimeoutMs) : []
    for (const id of ids) signalChange(deps, { project, name: id })
    return { ids, toolNames: await selectToolNames(db, key) }
  })
}
