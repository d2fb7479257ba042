import { asCount, asObject, asText, type Fields } from '../../fields.js'
import { asMoney } from '../../money.js'
import { readUsage, settleUsage, type Usage } from '../../usage.js'
import { firstOf, readDate, unpack, unquote, withPrefix } from '../attribute-values.js'
import type { Emitter, Role } from './emitter.js'

const ROLES = new Map<unknown, Role>([
  ['generation', 'llm'],
  ['embedding', 'embedding'],
  ['tool', 'tool'],
  ['agent', 'agent'],
])

/** `input` and `output` leave out every detail that has a key of its own, unless the total shows otherwise. */
function usageOf(details: Fields | undefined): Usage | undefined {
  const [input, output] = [asCount(details?.input), asCount(details?.output)]
  if (!details || (input ?? output) === undefined) return readUsage({ totalTokens: details?.total, ...details })
  // Each of Langfuse's integrations spells the details in its own way.
  const detail = (pattern: RegExp): number | undefined =>
    asCount(Object.entries(details).find(([key, value]) => value && pattern.test(key))?.[1])
  const parts = {
    cacheReadTokens: detail(/cache_read|cached/),
    cacheWriteTokens: detail(/cache_(creation|write)(_input)?(_tokens)?$/),
    cacheWrite1hTokens: detail(/_1h/),
    inputAudioTokens: detail(/^input_audio/),
    reasoningTokens: detail(/reasoning/),
    outputAudioTokens: detail(/^output_audio/),
    totalTokens: asCount(details.total),
  }
  const written = parts.cacheWriteTokens ?? (detail(/_5m/) ?? 0) + (parts.cacheWrite1hTokens ?? 0)
  const apart = (input ?? 0) + (output ?? 0) !== parts.totalTokens
  const whole = (count: number | undefined, ...others: (number | undefined)[]): number | undefined =>
    apart && count !== undefined ? others.reduce<number>((sum, other) => sum + (other ?? 0), count) : count
  return settleUsage({
    ...parts,
    cacheWriteTokens: written || undefined,
    inputTokens: whole(input, parts.cacheReadTokens, written, parts.inputAudioTokens),
    outputTokens: whole(output, parts.reasoningTokens, parts.outputAudioTokens, detail(/accepted/), detail(/rejected/)),
  })
}

function costOf(details: Fields | undefined): string | undefined {
  const amounts = Object.values(details ?? {}).flatMap((value) => asMoney(value) ?? [])
  const sum = amounts.length > 0 ? amounts.reduce((total, amount) => total.plus(amount)) : undefined
  return (asMoney(details?.total) ?? sum)?.toFixed()
}

/** An object under one attribute, or each of its fields under an attribute of its own. */
function metadataAt(attributes: Fields, key: string): Fields | undefined {
  const [whole, fields] = [asObject(unpack(attributes[key])), withPrefix(attributes, `${key}.`)]
  const entries = Object.entries(fields ?? {}).map(([name, value]) => [name, unpack(unquote(value))])
  return (whole ?? fields) && { ...whole, ...Object.fromEntries(entries) }
}

/** Langfuse's OpenTelemetry-based SDKs. They add the trace's attributes to other libraries' spans too. */
export const langfuse: Emitter = ({ attributes }) => {
  if (!Object.keys(attributes).some((key) => key.startsWith('langfuse.'))) return undefined
  const own = (key: string): unknown => attributes[`langfuse.observation.${key}`]
  return {
    role: ROLES.get(own('type')),
    usage: usageOf(asObject(unpack(own('usage_details')))),
    firstTokenTime: readDate(unquote(own('completion_start_time'))),
    error: own('level') === 'ERROR' ? (asText(own('status_message')) ?? 'Error') : undefined,
    entry: firstOf(attributes, ['langfuse.internal.is_app_root', 'langfuse.internal.as_root']) === true,
    attributes: {
      'gen_ai.request.model': own('model.name'),
      'gen_ai.usage.cost': costOf(asObject(unpack(own('cost_details')))),
      'openai.request.service_tier': asObject(unpack(own('model.parameters')))?.service_tier,
      'input.value': unquote(own('input')),
      'output.value': unquote(own('output')),
      'user.id': attributes['langfuse.user.id'],
      'session.id': attributes['langfuse.session.id'],
      metadata: metadataAt(attributes, 'langfuse.observation.metadata'),
    },
    trace: {
      agentName: asText(attributes['langfuse.trace.name']),
      input: unquote(attributes['langfuse.trace.input']),
      output: unquote(attributes['langfuse.trace.output']),
      tags: attributes['langfuse.trace.tags'],
      metadata: metadataAt(attributes, 'langfuse.trace.metadata'),
    },
  }
}
