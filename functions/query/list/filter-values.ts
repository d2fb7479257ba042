import { type SQL, sql } from 'drizzle-orm'
import type { z } from 'zod'
import type { getFilterValues } from '../../../shared/protocol/routes/find.js'
import type { Executor } from '../../../shared/server/store/session-keys.js'

const MAX_VALUES = 1000

type FilterValues = z.infer<typeof getFilterValues.response>

/** A column's distinct values, by hopping from one to the next in its index instead of reading every row. */
function distinct(column: SQL, rows: SQL): SQL {
  return sql`(
    with recursive hop(value) as (
      select ''::text collate "C"
      union all
      select (select ${column} from ${rows} and ${column} > hop.value order by ${column} limit 1) from hop where value is not null
    ) select value from hop where value <> '' limit ${MAX_VALUES}) as found`
}

/** The values that the list's filters can take in a project. */
export async function selectFilterValues(db: Executor, project: string): Promise<FilterValues> {
  const sessions = sql`sessions where project = ${project}`
  const uses = (kind: string): SQL =>
    distinct(sql`name`, sql`session_uses where project = ${project} and kind = ${kind}`)
  const latestName = sql`(select agent_name from ${sessions} and agent_id = value order by started_at desc limit 1)`
  const agent = sql`jsonb_strip_nulls(jsonb_build_object('id', value, 'name', ${latestName}))`
  const [row] = await db.execute<FilterValues>(sql`
    select to_jsonb(array(select ${agent} from ${distinct(sql`agent_id`, sessions)})) as agents,
      to_jsonb(array(select value from ${distinct(sql`user_id`, sessions)})) as users,
      to_jsonb(array(select value from ${uses('model')})) as models,
      to_jsonb(array(select value from ${uses('tool')})) as tools,
      to_jsonb(array(select value from ${uses('environment')})) as environments,
      to_jsonb(array(select value from ${uses('release')})) as releases,
      to_jsonb(array(select value from ${uses('tag')})) as tags`)
  return row ?? { agents: [], users: [], models: [], tools: [], environments: [], releases: [], tags: [] }
}
