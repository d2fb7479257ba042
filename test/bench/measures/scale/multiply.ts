import { rollUpChanges } from '../../../../shared/server/stats/keep-rollups.js'
import { connectDatabase } from '../../../../shared/server/store/connect.js'
import { RARE_WORD } from '../../workers/short-runs.mjs'

const TABLES = ['sessions', 'model_calls', 'tool_calls', 'session_uses', 'search_text']
const MONTH = `interval '30 days'`

/** What differs in copy `n` of a row. Its run starts elsewhere between two of the originals, and has another order. */
function changes(runs, copies) {
  return {
    session_id: `session_id || '-' || n`,
    started_at: `started_at - ${MONTH} * n / ${runs * copies}`,
    duration_ms: 'round(duration_ms * (0.5 + random()))',
    text: `replace(replace(text, '${RARE_WORD}', ''), left(text, 12), 'ord-' || (1e7 + random() * 9e7)::int)`,
  }
}

/**
 * Makes a store of `runs` runs read like one of `total`, by copying the rows that statistics and search read, and
 * building their indexes again. Sending a million would take most of an hour.
 */
export async function multiply({ sql, databaseUrl }, runs, total) {
  const changed = changes(runs, total / runs)
  await sql.begin(async (tx) => {
    await tx`set local maintenance_work_mem = '1GB'`
    for (const table of TABLES) {
      const indexes = await tx`select indexrelid::regclass as name, pg_get_indexdef(indexrelid) as definition
        from pg_index where indrelid = ${table}::regclass and not indisprimary`
      const columns = await tx`select attname as name from pg_attribute
        where attrelid = ${table}::regclass and attnum > 0 and not attisdropped order by attnum`
      const values = columns.map(({ name }) => changed[name] ?? `"${name}"`)
      for (const { name } of indexes) await tx.unsafe(`drop index ${name}`)
      await tx.unsafe(`insert into ${table} select ${values}
        from (select * from ${table} order by session_id) as original, generate_series(1, ${total / runs - 1}) as n`)
      for (const { definition } of indexes) await tx.unsafe(definition)
    }
  })
  await sql`vacuum analyze`
  const db = connectDatabase(databaseUrl)
  await rollUpChanges(db).finally(() => db.$client.end())
}
