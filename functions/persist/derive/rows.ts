import { isItemRecording } from '../../../shared/model/events/evaluation-sessions.js'
import type { SessionKey } from '../../../shared/model/events/session-key.js'
import type { Failure } from '../../../shared/model/trace/failures.js'
import { clip, elapsed, formatTime } from '../../../shared/model/trace/fields.js'
import type { Session } from '../../../shared/model/trace/session.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { isCounted, type Span, timeOf } from '../../../shared/model/trace/span.js'
import { isEmbedding, isUnpriced } from '../../../shared/model/trace/totals.js'
import type {
  errors,
  modelCalls,
  searchText,
  sessions,
  sessionUses,
  toolCalls,
} from '../../../shared/server/store/schema/derived.js'
import { metadataNames, type UseKind } from '../../../shared/server/store/session-labels.js'

/** A page of the list must stay small, so a longer workflow or metadata is read from the session's own route. */
const MAX_LISTED_LENGTH = 64 * 1024
const MAX_ID_LENGTH = 2000

type SessionRow = typeof sessions.$inferInsert
type ModelCallRow = typeof modelCalls.$inferInsert
type ToolCallRow = typeof toolCalls.$inferInsert
type ErrorRow = typeof errors.$inferInsert
type UseRow = typeof sessionUses.$inferInsert
type Owner = SessionKey & Pick<Session, 'userId' | 'agentId' | 'conversationId'>

/** A dataset's copy of a run made no call of its own, so it adds nothing to a sum over the tables. */
const NOTHING_USED = {
  ...{ inputTokens: 0, outputTokens: 0, totalTokens: 0, cacheReadTokens: 0, cacheWriteTokens: 0, reasoningTokens: 0 },
  ...{ embeddingTokens: null, llmCalls: 0, toolCalls: 0, errors: 0, unpricedCalls: 0, cost: {} },
}

/** Changes to the derived tables, for any number of sessions. */
export class Rows {
  /** Sessions whose rows all go, before any are written. */
  readonly cleared: SessionKey[] = []
  /** Sessions that keep their rows, apart from `uses` that are no longer listed. */
  readonly extended: SessionKey[] = []
  /** Model spans that turned out to wrap other calls. */
  readonly wrappers: (SessionKey & { ordinal: number })[] = []
  /** Sessions whose rows will reflect this revision of their log. */
  readonly settled: (SessionKey & { revision: number })[] = []
  readonly sessions: SessionRow[] = []
  readonly modelCalls: ModelCallRow[] = []
  readonly toolCalls: ToolCallRow[] = []
  readonly errors: ErrorRow[] = []
  readonly uses: UseRow[] = []
  readonly searchText: (typeof searchText.$inferInsert)[] = []

  /** How many rows there are to write. */
  get count(): number {
    return (
      this.sessions.length +
      this.modelCalls.length +
      this.toolCalls.length +
      this.errors.length +
      this.searchText.length
    )
  }

  /** Adds a session's row, and those of its calls and errors that changed after the first `since` events. */
  addFold(key: SessionKey, fold: SessionFold, revision: number, since: number): Session {
    const { spans, failures, profile } = fold.state
    const session = fold.session()
    const owner = { ...key, userId: session.userId, agentId: session.agentId, conversationId: session.conversationId }
    if (isItemRecording(key.sessionId)) {
      this.sessions.push({ ...sessionRow(owner, session, revision), ...NOTHING_USED })
      return session
    }
    const after = profile.changedAt > since ? 0 : since
    const used = { model: new Set<string>(), tool: new Set<string>() }
    for (const span of spans.index.all) {
      const changed = span.changedAt > after
      if (span.type === 'tool') {
        if (span.name !== undefined) used.tool.add(span.name)
        if (changed) this.toolCalls.push(toolCallRow(owner, span, profile.forbids(span)))
      }
      if (span.type !== 'llm' && !span.usage && !isEmbedding(span)) continue
      if (span.model !== undefined && !span.covered) used.model.add(span.model)
      if (changed && !span.covered) this.modelCalls.push(modelCallRow(owner, span))
      else if (changed && since > 0) this.wrappers.push({ ...key, ordinal: span.index })
    }
    for (const failure of failures.all) {
      if (Math.max(failure.changedAt, failure.span?.changedAt ?? 0) > after) this.errors.push(errorRow(owner, failure))
    }
    const addUses = (kind: UseKind, names: Iterable<string | undefined> = []): void => {
      for (const name of names)
        if (name !== undefined) this.uses.push({ ...key, kind, name, startedAt: session.startTime })
    }
    addUses('model', used.model)
    addUses('tool', used.tool)
    addUses('environment', [session.environment])
    addUses('release', [session.release])
    addUses('tag', session.tags)
    addUses('metadata', metadataNames(session.metadata))
    this.sessions.push(sessionRow(owner, session, revision))
    return session
  }
}

const isListable = (value: unknown): boolean => value === undefined || JSON.stringify(value).length <= MAX_LISTED_LENGTH
const shortId = (id: string | undefined): string | undefined => id && clip(id, MAX_ID_LENGTH)

function sessionRow(owner: Owner, session: Session, revision: number): SessionRow {
  const { status, agentName, app, replayOf, eventCount, lastEventId, workflow, metadata } = session
  return {
    ...owner,
    ...session.resources,
    status,
    agentName,
    app,
    replayOf,
    startedAt: session.startTime,
    endedAt: session.endTime,
    lastEventAt: session.lastEventTime,
    eventCount,
    lastEventId,
    revision,
    summary: {
      ...session,
      stale: undefined,
      workflow: isListable(workflow) ? workflow : undefined,
      metadata: isListable(metadata) ? metadata : {},
    },
  }
}

function callRow(owner: Owner, span: Span): Omit<ToolCallRow, 'unauthorized'> {
  return {
    project: owner.project,
    sessionId: owner.sessionId,
    userId: owner.userId,
    agentId: owner.agentId,
    conversationId: owner.conversationId,
    ordinal: span.index,
    spanId: clip(span.id, MAX_ID_LENGTH),
    nodeId: shortId(span.nodeId),
    status: span.status,
    error: span.error,
    replayed: span.replayed ?? false,
    startedAt: formatTime(timeOf(span)),
    endedAt: formatTime(span.endTime),
    durationMs: elapsed(span.startTime, span.endTime),
    startEventId: span.startEventId,
    endEventId: span.endEventId,
  }
}

function toolCallRow(owner: Owner, span: Span, unauthorized: boolean): ToolCallRow {
  return Object.assign(callRow(owner, span), { toolName: span.name, mcpServer: span.mcpServer, unauthorized })
}

function modelCallRow(owner: Owner, span: Span): ModelCallRow {
  const { cost } = span
  return Object.assign(callRow(owner, span), isCounted(span) ? span.usage : undefined, {
    isCall: span.type === 'llm' && !isEmbedding(span),
    provider: span.provider,
    model: span.model,
    firstTokenMs: elapsed(span.startTime, span.firstTokenTime),
    inputCost: cost?.input?.toFixed(),
    outputCost: cost?.output?.toFixed(),
    totalCost: cost?.total.toFixed(),
    currency: cost?.price.currency,
    priceSource: cost?.price.source,
    unpriced: isUnpriced(span),
  })
}

function errorRow(owner: Owner, { sequence, span, time, phase, type, code, message, eventId }: Failure): ErrorRow {
  const spanId = shortId(span?.id)
  return { ...owner, ordinal: sequence, spanId, occurredAt: formatTime(time), phase, type, code, message, eventId }
}
