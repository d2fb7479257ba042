import { sql } from 'drizzle-orm'
import type { Executor } from '../../../shared/server/store/session-keys.js'
import { NOTHING } from './amounts.js'
import type { Bucket, Total } from './run.js'
import { keyOf } from './scope.js'

interface Entry {
  ruleId: string
  key: string
  endsAt?: string
  total: Total
}

/** The running totals that one check reads and changes. */
export class Totals {
  readonly #entries = new Map<string, Entry>()

  /** Empty until `load` has filled it in. */
  of(ruleId: string, bucket: Bucket): Total {
    const key = keyOf(bucket)
    let entry = this.#entries.get(ruleId + key)
    if (!entry) {
      const endsAt = bucket.window && new Date(bucket.window.end).toISOString()
      entry = { ruleId, key, endsAt, total: { amount: NOTHING } }
      this.#entries.set(ruleId + key, entry)
    }
    return entry.total
  }

  /** Reads all that have been asked for. */
  async load(tx: Executor): Promise<void> {
    if (this.#entries.size === 0) return
    const entries = [...this.#entries.values()]
    const rows = await tx.execute<{ total: Total | null }>(sql`
      select (select total from rule_totals where rule_id = asked.entry->>0 and key = asked.entry->>1) as total
      from jsonb_array_elements(${JSON.stringify(entries.map(({ ruleId, key }) => [ruleId, key]))}::jsonb)
        with ordinality as asked(entry, place)
      order by place`)
    for (const [place, { total }] of entries.entries()) Object.assign(total, rows[place]?.total)
  }

  async save(tx: Executor): Promise<void> {
    if (this.#entries.size === 0) return
    await tx.execute(sql`
      insert into rule_totals as old (rule_id, key, total, ends_at)
      select * from jsonb_to_recordset(${JSON.stringify([...this.#entries.values()])}::jsonb)
        as sent("ruleId" text, key text, total jsonb, "endsAt" timestamptz)
      on conflict (rule_id, key) do update set total = excluded.total where old.total <> excluded.total`)
  }
}

export async function dropPastTotals(db: Executor): Promise<void> {
  await db.execute(sql`
    delete from rule_totals where ctid = any(array(
      select ctid from rule_totals where ends_at < now() - interval '1 hour' for update skip locked))`)
}
