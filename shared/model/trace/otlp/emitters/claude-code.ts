import { asCount, asText, type Fields, pick } from '../../fields.js'
import { settleUsage } from '../../usage.js'
import { firstOf } from '../attribute-values.js'
import type { Emitter, Role } from './emitter.js'

const ROLES = new Map<unknown, Role>([
  ['claude_code.interaction', 'agent'],
  ['claude_code.llm_request', 'llm'],
  ['claude_code.tool', 'tool'],
])
const ARGUMENTS = ['full_command', 'file_path', 'skill_name', 'subagent_type']

function argumentsOf(attributes: Fields): unknown {
  const named = pick(attributes, ARGUMENTS)
  return attributes.tool_input ?? (Object.keys(named).length > 0 ? named : undefined)
}

/** Claude Code and the Claude Agent SDK. Their attributes have no prefix, and input leaves the cache out. */
export const claudeCode: Emitter = ({ name, attributes, events }) => {
  if (!name?.startsWith('claude_code.')) return undefined
  // The parts of a tool call, such as the wait for permission, repeat the tool's name.
  const role = ROLES.get(name) ?? 'step'
  const counts = {
    inputTokens: asCount(attributes.input_tokens),
    outputTokens: asCount(attributes.output_tokens),
    cacheReadTokens: asCount(attributes.cache_read_tokens),
    cacheWriteTokens: asCount(attributes.cache_creation_tokens),
  }
  const printed = events.find((event) => event.name === 'tool.output')?.attributes ?? {}
  return {
    role,
    usage: settleUsage(counts, { cacheApart: true }),
    error:
      attributes.success === false || attributes.success === 'false'
        ? (asText(attributes.error) ?? `${name} failed`)
        : undefined,
    attributes: {
      'gen_ai.agent.name': role === 'agent' ? 'Claude Code' : undefined,
      'gen_ai.request.model': attributes.model,
      'gen_ai.usage.cost': attributes.cost_usd,
      'ai.response.msToFirstChunk': attributes.ttft_ms,
      'gen_ai.tool.name': attributes.tool_name,
      'gen_ai.tool.call.id': attributes.tool_use_id,
      'gen_ai.tool.call.arguments': argumentsOf(attributes),
      'gen_ai.tool.call.result': firstOf(printed, ['output', 'content', 'diff']),
      'input.value': attributes.user_prompt === '<REDACTED>' ? undefined : attributes.user_prompt,
      'output.value': attributes['response.model_output'],
    },
  }
}
