import {
  BILLING_FIELDS,
  type Chain,
  ENVIRONMENT_FIELDS,
  RETRY_FIELDS,
  ROUTING_FIELDS,
} from '../../../shared/model/trace/chain-schema.js'
import type { Failure } from '../../../shared/model/trace/failures.js'
import { asId, asObject, asText, defined, type Fields, formatTime, pick } from '../../../shared/model/trace/fields.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'
import type { SessionState } from '../../../shared/model/trace/session-state.js'
import { isModelCall, type Span, timeOf } from '../../../shared/model/trace/span.js'
import { toModelCall, toToolCall } from './calls.js'
import { timingOf } from './timing.js'

export interface ChainOptions {
  /** Stack traces name files and code, so only development mode shows them. */
  stackTraces?: boolean
}

function reportsOf(state: SessionState, type: string, names: readonly string[]): Fields[] {
  return state.reports.filter((entry) => entry.type === type).map((entry) => pick(entry.data, names))
}

/** One row for each billing request. A later report of the same request updates the row. */
function billingOf(state: SessionState): Fields[] {
  const rows = new Map<string | number, Fields>()
  for (const [index, report] of reportsOf(state, 'billing', BILLING_FIELDS).entries()) {
    const key = asId(report.billingRequestId) ?? index
    const row = { ...rows.get(key), ...report }
    if (report.billingSuccess === true && !('billingErrorMessage' in report)) delete row.billingErrorMessage
    rows.set(key, row)
  }
  return [...rows.values()]
}

function toError(failure: Failure, { stackTraces }: ChainOptions): Chain['errors'][number] {
  const details = failure.details ?? {}
  const stack = details.stackTrace ?? details.stack ?? asObject(details.error)?.stack
  return defined({
    timestamp: formatTime(failure.time),
    spanId: failure.span?.id,
    errorPhase: failure.phase,
    errorType: failure.type,
    errorMessage: failure.message,
    errorCode: failure.code,
    stackTrace: stackTraces ? asText(stack) : undefined,
    ...pick(details, RETRY_FIELDS),
  })
}

/** Whether a routing decision went to a fallback. Level 1 is the first model of a chain. */
export function isFallback(route: Chain['routing'][number]): boolean {
  if (typeof route.isModelDegraded === 'boolean') return route.isModelDegraded
  return typeof route.fallbackLevel === 'number' && route.fallbackLevel > 1
}

function outcomeOf(
  state: SessionState,
  { routing, toolCalls }: Pick<Chain, 'routing' | 'toolCalls'>,
): Chain['outcome'] {
  if (!state.lifecycle.isFinal) return undefined
  if (state.lifecycle.status !== 'completed') return 'failed'
  if (state.chat?.cutShort || toolCalls.some((call) => call.status === 'error')) return 'partial'
  return routing.some(isFallback) ? 'degraded' : 'success'
}

/** A run's execution chain, from a fold with content. */
export function buildChain(fold: SessionFold, options: ChainOptions = {}): Chain {
  const { state } = fold
  const { profile } = state
  const session = fold.session()
  const inOrder = (wanted: (span: Span) => boolean): Span[] =>
    state.spans.index.all.filter(wanted).sort((a, b) => timeOf(a) - timeOf(b))
  const modelCalls = inOrder(isModelCall).map((span, index) => toModelCall(span, index + 1))
  const toolCalls = inOrder((span) => span.type === 'tool').map((span, index) => toToolCall(span, index + 1, profile))
  const routing = reportsOf(state, 'routing', ROUTING_FIELDS)
  const environment = reportsOf(state, 'environment', ENVIRONMENT_FIELDS).flatMap(Object.entries)
  return defined({
    session: defined({
      traceId: session.id,
      ...pick(session, ['conversationId', 'userId', 'agentId', 'agentName']),
      timestamp: session.startTime,
      userMessage: profile.content.input,
      agentResponse: profile.content.output ?? (state.spans.index.root.content?.text || undefined),
      ...pick(profile.content, ['fileUrls', 'messageType', 'responseType', 'isStreaming']),
    }),
    routing,
    modelCalls,
    usage: session.resources,
    billing: billingOf(state),
    toolCalls,
    timing: timingOf(fold, modelCalls, toolCalls),
    errors: state.failures.all.map((failure) => toError(failure, options)),
    environment: environment.length > 0 ? Object.fromEntries(environment) : undefined,
    outcome: outcomeOf(state, { routing, toolCalls }),
  })
}
