import type { Chain, ModelCall, ToolCall } from '../../../shared/model/trace/chain-schema.js'
import { clip, type Fields, preview } from '../../../shared/model/trace/fields.js'
import { shownStatus } from '../../../shared/model/trace/span.js'
import { isFallback } from './build-chain.js'

const MAX_VALUE_LENGTH = 400

/** Control and direction characters, with which a run's text could move a terminal's cursor or forge a line. */
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu

/** A value on one line, cut short. Undefined if it was not reported. */
function show(value: unknown): string | undefined {
  const text = preview(value, MAX_VALUE_LENGTH + 1)
  if (text === undefined) return undefined
  const short = clip(text, MAX_VALUE_LENGTH)
  const escaped = short.replace(UNPRINTABLE, (unit) =>
    unit === '\n' ? '\\n' : `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
  return short === text ? escaped : `${escaped}…`
}

/** Fills a phrase, or drops it if any of its values was not reported. */
function phrase(words: TemplateStringsArray, ...values: unknown[]): string | undefined {
  const shown = values.map(show)
  return shown.includes(undefined) ? undefined : words.map((word, index) => word + (shown[index] ?? '')).join('')
}

type Part = string | undefined | false
const join = (parts: Part[], separator = ', '): string | undefined => parts.filter(Boolean).join(separator) || undefined
const indent = (lines: Part[]): string[] => lines.flatMap((line) => (line ? [`  ${line}`] : []))

function section(title: string, lines: Part[]): string[] {
  const body = indent(lines)
  return body.length === 0 ? [] : ['', title, ...body]
}

/** `gatewayLatency: 12` as `gateway latency: 12`. */
function fieldLines(fields: Fields, unit = ''): Part[] {
  const words = (name: string): string => name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`)
  return Object.entries(fields).map(([name, value]) => phrase`${words(name)}: ${value}`?.concat(unit))
}

const verdict = (call: ModelCall | ToolCall): Part =>
  join([
    { completed: 'ok', error: 'failed', aborted: 'cut off', running: 'running', denied: 'denied' }[shownStatus(call)],
    call.replayed && 'replayed',
  ])

function routeLines(route: Chain['routing'][number]): Part[] {
  const { originalModelId, selectedModelId, fallbackLevel, fallbackChain, degradeReason, isModelDegraded, ...rest } =
    route
  const models = join([originalModelId !== selectedModelId && show(originalModelId), show(selectedModelId)], ' -> ')
  const chain = Array.isArray(fallbackChain) ? join(fallbackChain.map(show), ' -> ') : fallbackChain
  return [
    join([models ?? 'route', isFallback(route) && 'degraded', phrase`level ${fallbackLevel}`]),
    ...indent([phrase`reason: ${degradeReason}`, phrase`fallback chain: ${chain}`, ...fieldLines(rest)]),
  ]
}

function tokenLine(usage: Partial<Chain['usage']>): Part {
  const parts = join([
    phrase`${usage.cacheReadTokens || undefined} cache read`,
    phrase`${usage.cacheWriteTokens || undefined} cache write`,
    phrase`${usage.reasoningTokens || undefined} reasoning`,
  ])
  const counts = join([
    phrase`${usage.inputTokens} in`,
    phrase`${usage.outputTokens} out`,
    phrase`${usage.totalTokens} total`,
  ])
  return counts && `tokens: ${counts}${parts ? ` (${parts})` : ''}`
}

function modelLines(call: ModelCall): Part[] {
  const name = join([show(call.provider), show(call.model)], ' / ') ?? 'model call'
  const cost = phrase`cost: ${call.totalCost} ${call.currency} (prices: ${call.priceSource})`
  const times = [phrase`${call.executionTime} ms`, phrase`first token after ${call.firstTokenTime} ms`]
  return [
    `${call.sequence}. ${name}: ${join([verdict(call), ...times])}`,
    ...indent([
      tokenLine(call),
      cost ?? (call.totalTokens !== undefined && 'cost: unpriced'),
      phrase`error: ${call.errorMessage}`,
    ]),
  ]
}

function toolLines(call: ToolCall): Part[] {
  const state = join([verdict(call), call.unauthorized && 'not an allowed tool', phrase`${call.executionTime} ms`])
  const mcp = join([
    show(call.mcpServerName),
    show(call.mcpTransportUrl),
    call.connectionSuccess === false && 'not connected',
  ])
  return [
    `${call.sequence}. ${show(call.toolName) ?? 'tool'}: ${state}`,
    ...indent([
      mcp && `MCP: ${mcp}`,
      phrase`arguments: ${call.requestArguments}`,
      phrase`preset: ${call.presetParams}`,
      phrase`response: ${call.response}`,
      phrase`error: ${call.errorMessage}`,
    ]),
  ]
}

function billingLines({ totalCost, currency, billingSuccess, ...rest }: Chain['billing'][number]): Part[] {
  const state = billingSuccess === false ? 'not charged' : 'charged'
  return [join([state, show(totalCost), show(currency)], ' '), ...indent(fieldLines(rest))]
}

function errorLines(error: Chain['errors'][number]): Part[] {
  const { timestamp, spanId, errorPhase, errorType, errorCode, errorMessage, stackTrace, ...rest } = error
  const tags = join([errorType, errorPhase, errorCode].map(show))
  const stack = stackTrace?.split('\n', 30).map((line) => show(line.trim())) ?? []
  return [join([tags && `[${tags}]`, show(errorMessage)], ' '), ...indent([...fieldLines(rest), ...stack])]
}

/** An execution chain as plain text for a person. */
export function chainReport(chain: Chain): string {
  const { traceId, ...session } = chain.session
  const { phases = {}, avgTokensPerSecond, ...times } = chain.timing
  const { usage } = chain
  const costs = Object.entries(usage.cost).map(([currency, amount]) => phrase`${amount} ${currency}`)
  const cost = join([...costs, phrase`${usage.unpricedCalls || undefined} unpriced`])
  return [
    `Run ${show(traceId)}`,
    `Outcome: ${chain.outcome ?? 'not finished'}`,
    ...section('Session', fieldLines(session)),
    ...section('Routing', chain.routing.flatMap(routeLines)),
    ...section('Model calls', chain.modelCalls.flatMap(modelLines)),
    ...section('Tool calls', chain.toolCalls.flatMap(toolLines)),
    ...section('Usage', [
      `calls: ${usage.llmCalls} model, ${usage.toolCalls} tool`,
      usage.totalTokens > 0 && tokenLine(usage),
      cost && `cost: ${cost}`,
    ]),
    ...section('Billing', chain.billing.flatMap(billingLines)),
    ...section('Timing', [...fieldLines(times, ' ms'), phrase`tokens a second: ${avgTokensPerSecond}`]),
    ...section(
      'Phases',
      Object.entries(phases).map(([name, time]) => phrase`${name}: ${time} ms`),
    ),
    ...section('Errors', chain.errors.flatMap(errorLines)),
    ...section('Environment', fieldLines(chain.environment ?? {})),
    '',
  ].join('\n')
}
