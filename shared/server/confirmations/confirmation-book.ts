import { reasonOf, TracewireError } from '../../runtime/errors.js'
import type { Dependencies } from '../function.js'
import { signalChange } from '../rpc/long-poll.js'
import type { ConfirmationRow } from '../store/schema/confirmations.js'
import { confirmationEvents } from '../webhooks/events.js'
import { queueWebhooks } from '../webhooks/outbox.js'
import { type Decision, decide, expireOverdue, markAnnounced } from './change-confirmations.js'
import { confirmationChanges } from './confirmation-events.js'
import { type ConfirmationKey, selectConfirmation } from './select-confirmations.js'

export function confirmationNotFound(id: string): TracewireError {
  return new TracewireError('not_found', 'confirmation_not_found', `There is no confirmation ${JSON.stringify(id)}.`)
}

/** Reads and decides confirmations, and keeps the trace in step with their rows. */
export class ConfirmationBook {
  constructor(private readonly deps: Pick<Dependencies, 'db' | 'nats' | 'stream' | 'log'>) {}

  /** The confirmation as it stands. One that is overdue expires now, whether or not a sweep has come by. */
  async read(key: ConfirmationKey): Promise<ConfirmationRow> {
    await this.changed(await expireOverdue(this.deps.db, key))
    const row = await selectConfirmation(this.deps.db, key)
    if (!row) throw confirmationNotFound(key.id)
    return row
  }

  /** The confirmation after the attempt, and whether this decision is the one that stands. */
  async decide(key: ConfirmationKey, decision: Decision): Promise<{ row: ConfirmationRow; won: boolean }> {
    const row = await decide(this.deps.db, key, decision)
    if (!row) return { row: await this.read(key), won: false }
    await this.changed([row])
    return { row, won: true }
  }

  /** Publishes the events of changed rows and wakes those who wait. If publishing fails, a sweep does it later. */
  async changed(rows: readonly (ConfirmationRow | undefined)[]): Promise<void> {
    for (const row of rows.filter((each) => each !== undefined)) {
      await this.announce(row).catch((error: unknown) => {
        this.deps.log.warn({ confirmation: row.id, reason: reasonOf(error) }, "a confirmation's event has to wait")
      })
      signalChange(this.deps, { project: row.project, name: row.id })
    }
  }

  /** Publishes the events that the stream does not have yet, and queues their webhooks. */
  async announce(row: ConfirmationRow): Promise<void> {
    if (row.announced >= row.revision) return
    await queueWebhooks(this.deps.db, confirmationEvents(row))
    await this.deps.stream.publish(row.project, confirmationChanges(row).slice(row.announced).flat())
    await markAnnounced(this.deps.db, row)
  }
}
