import { inArray, type SQL, sql } from 'drizzle-orm'
import { preview } from '../../../shared/model/trace/fields.js'
import {
  type ComparedItem,
  type Experiment,
  type ExperimentResult,
  PREVIEW_LENGTH,
  type VariantSummary,
} from '../../../shared/protocol/routes/experiments.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { datasetItems, type ExperimentRow } from '../../../shared/server/store/schema/experiments.js'
import { toDatasetItem } from '../datasets/dataset-rows.js'
import { requestOf } from './create-experiment.js'

/** An experiment's results, each with its largest `fall` in a score from the baseline, and whether it is a `regression`. */
function compared(id: string): SQL {
  return sql`select result.*, fall,
      baseline.state = 'completed' and (result.state in ('stopped', 'failed') or fall > 0) as regression
    from experiment_results as result,
      lateral (select state, scores from experiment_results
        where experiment_id = result.experiment_id and position = result.position and variant = 0 limit 1) as baseline,
      lateral (select coalesce(max((baseline.scores -> key ->> 'value')::numeric - (value ->> 'value')::numeric), 0) as fall
        from jsonb_each(result.scores)) as scored
    where result.experiment_id = ${id}`
}

type Figures = Omit<VariantSummary, 'name'> & { waiting: string | null }

function selectFigures(db: Database, id: string, variants: number): Promise<Figures[]> {
  const countOf = (condition: string): SQL => sql.raw(`(count(*) filter (where ${condition}))::int`)
  const byKey = (figure: SQL, entries: SQL): SQL => sql`(
    select coalesce(jsonb_object_agg(key, figure), '{}') from (
      select key, ${figure} as figure from results, ${entries} and variant = place group by key) as figures)`
  return db.execute<Figures>(sql`
    with results as (${compared(id)})
    select counts.*,
      ${byKey(sql`avg((value ->> 'value')::numeric)`, sql`jsonb_each(scores) where value ? 'value'`)} as scores,
      ${byKey(sql`count(*)`, sql`jsonb_each(scores) where value ? 'error'`)} as unscored,
      ${byKey(sql`trim_scale(sum(value::numeric))::text`, sql`jsonb_each_text(cost) where value is not null`)} as cost
    from generate_series(0, ${variants - 1}::int) as place, lateral (
      select count(*)::int as items, ${countOf("state = 'completed'")} as completed,
        ${countOf("state in ('failed', 'stopped')")} as failed, ${countOf("state = 'stopped'")} as stopped,
        ${countOf("state = 'cancelled'")} as cancelled, ${countOf('regression')} as regressions,
        coalesce(sum(unpriced_calls), 0)::int as "unpricedCalls", avg(latency_ms) as "latencyMs",
        min(reason) filter (where state = 'running') as waiting
      from results where variant = place) as counts
    order by place`)
}

/** An experiment's progress and figures. */
export async function readExperiment(db: Database, row: ExperimentRow): Promise<Experiment> {
  const { id, dataset, createdAt, cancelledAt, finishedAt } = row
  const { name, scorers, variants } = requestOf(row)
  const figures = await selectFigures(db, id, variants.length)
  const sum = (of: (variant: Figures) => number): number => figures.reduce((total, variant) => total + of(variant), 0)
  return {
    id,
    name,
    dataset,
    status: finishedAt ? (cancelledAt ? 'cancelled' : 'completed') : 'running',
    createdAt: createdAt.toISOString(),
    finishedAt: finishedAt?.toISOString(),
    total: sum(({ items }) => items),
    done: sum(({ completed, failed, cancelled }) => completed + failed + cancelled),
    waiting: figures.find(({ waiting }) => waiting)?.waiting ?? undefined,
    scorers,
    variants: figures.map(({ waiting: _, ...rest }, place) => ({ name: variants[place]?.name ?? '', ...rest })),
  }
}

type StoredResult = { [Field in keyof ExperimentResult]: ExperimentResult[Field] | null }

/** A page of an experiment's items with their results, the worst first. */
export async function readResults(
  db: Database,
  row: ExperimentRow,
  { limit, offset }: { limit: number; offset: number },
): Promise<ComparedItem[]> {
  const { variants } = requestOf(row)
  const page = await db.execute<{ itemId: string; regression: boolean; results: StoredResult[] }>(sql`
    with results as (${compared(row.id)}), page as (
      select position, item_id, bool_or(regression) as regression, row_number() over (
        order by bool_or(regression) desc, max(fall) desc, bool_or(state in ('stopped', 'failed')) desc, position) as place
      from results group by position, item_id order by place limit ${limit} offset ${offset})
    select page.item_id as "itemId", page.regression, json_agg(json_build_object(
        'state', state, 'sessionId', run_id, 'output', output, 'scores', scores, 'cost', cost, 'latencyMs', latency_ms,
        'regression', results.regression, 'code', code, 'reason', reason, 'stoppedAt', stopped_at) order by variant) as results
    from page join results using (position) group by place, page.item_id, page.regression order by place`)
  const rows = await db
    .select()
    .from(datasetItems)
    .where(
      inArray(
        datasetItems.id,
        page.map(({ itemId }) => itemId),
      ),
    )
  const items = new Map(rows.map((item) => [item.id, toDatasetItem(item)]))
  const toResult = (stored: StoredResult, place: number): ExperimentResult => {
    const fields = Object.entries(stored).filter(([, value]) => value !== null)
    return { variant: variants[place]?.name, ...Object.fromEntries(fields) } as ExperimentResult
  }
  return page.map(({ itemId, regression, results }) => {
    const { sessionId, recordingId, input, expected } = items.get(itemId) ?? {}
    const texts = { input: preview(input, PREVIEW_LENGTH), expected: preview(expected, PREVIEW_LENGTH) }
    return { itemId, sessionId, recordingId, ...texts, regression, results: results.map(toResult) }
  })
}
