import { stringify } from 'csv-stringify/sync'
import type { MonitorEvent } from '../../../shared/model/events/event.js'
import { asId } from '../../../shared/model/trace/fields.js'
import type { Session } from '../../../shared/model/trace/session.js'
import type { ExportOptions } from '../../../shared/protocol/routes/export.js'
import type { Score } from '../../../shared/protocol/routes/scores.js'
import type { Exported } from './exported.js'

type Cell = string | number | undefined
type Columns<Row> = Record<string, (row: Row) => Cell>

/** Without it Excel reads the file in the system's code page. */
const BOM = '\uFEFF'
/** Excel spills a cell of more than 32,767 UTF-16 units into the next row. */
const MAX_CELL_LENGTH = 32_000
/** Some spreadsheets trim a cell before they look for a formula, and some read the full-width signs too. */
const FORMULA = /^[\t\r]|^[\s\p{Cc}\p{Cf}]*[=+\-@＝＋－＠]/u

const EVENT_COLUMNS: Columns<MonitorEvent> = {
  sessionId: (event) => event.sessionId,
  id: (event) => event.id,
  sourceId: (event) => event.sourceId,
  timestamp: (event) => event.timestamp,
  type: (event) => event.type,
  level: (event) => event.level,
  category: (event) => event.category,
  node: ({ data }) => asId(data.nodeId ?? data.node_id ?? data.agentId),
  name: ({ data }) => asId(data.name ?? data.tool_name ?? data.toolName ?? data.model),
  data: (event) => JSON.stringify(event.data),
}

const NAMES = ['status', 'startTime', 'endTime', 'app', 'userId', 'agentId', 'agentName', 'conversationId'] as const
const COUNTS = ['durationMs', 'inputTokens', 'outputTokens', 'totalTokens', 'llmCalls', 'toolCalls', 'errors'] as const

const SESSION_COLUMNS: Columns<Session> = {
  sessionId: (session) => session.id,
  ...Object.fromEntries(NAMES.map((name) => [name, (session: Session) => session[name]])),
  replayOf: (session) => session.replayOf,
  input: (session) => session.input,
  ...Object.fromEntries(COUNTS.map((name) => [name, (session: Session) => session.resources[name]])),
  cost: (session) => Object.values(session.resources.cost).join(' + '),
  currency: (session) => Object.keys(session.resources.cost).join(' + '),
  unpricedCalls: (session) => session.resources.unpricedCalls,
}

const SCORE_FIELDS = [
  'sessionId',
  'id',
  'spanId',
  'name',
  'value',
  'label',
  'comment',
  'source',
  'author',
  'createdAt',
] as const
const SCORE_COLUMNS: Columns<Score> = Object.fromEntries(
  SCORE_FIELDS.map((name) => [name, (score: Score) => score[name]]),
)

const COLUMNS = { events: EVENT_COLUMNS, sessions: SESSION_COLUMNS, scores: SCORE_COLUMNS }

function safeCell(cell: Cell): Cell {
  if (typeof cell !== 'string') return cell
  const text =
    cell.length > MAX_CELL_LENGTH ? `${cell.slice(0, MAX_CELL_LENGTH).replace(/[\uD800-\uDBFF]$/, '')}…[cut]` : cell
  return FORMULA.test(text) ? `'${text}` : text
}

/** All text is quoted, so that a spreadsheet which splits at semicolons or tabs finds no new cell inside one. */
function writeRows<Row>(columns: Columns<Row>, rows: readonly Row[]): string {
  const cells = rows.map((row) => Object.values(columns).map((read) => safeCell(read(row))))
  return stringify(cells, { record_delimiter: 'windows', quoted_string: true })
}

/** A row for each event, session or score. */
export async function* writeCsv(sessions: AsyncIterable<Exported>, { rows }: ExportOptions): AsyncGenerator<string> {
  let header = `${BOM}${Object.keys(COLUMNS[rows]).join(',')}\r\n`
  for await (const exported of sessions) {
    if (header) yield header
    header = ''
    if (rows === 'sessions') {
      const session = await exported.session()
      if (session) yield writeRows(SESSION_COLUMNS, [session])
    } else if (rows === 'scores') {
      const scores = await exported.scores()
      if (scores.length > 0) yield writeRows(SCORE_COLUMNS, scores)
    } else {
      for await (const page of exported.pages()) yield writeRows(EVENT_COLUMNS, page)
    }
  }
  if (header) yield header
}
