import { asObject, asText } from '../../fields.js'
import { readDate, unpack, withPrefix } from '../attribute-values.js'
import { replyMessages } from '../provider-messages.js'
import type { Emitter, Role } from './emitter.js'

const ROLES = new Map<unknown, Role>([
  ['agent_run', 'agent'],
  ['workflow_run', 'agent'],
  ['workflow_step', 'node'],
  ['tool_call', 'tool'],
  ['mcp_tool_call', 'tool'],
])

/** Mastra's OpenTelemetry exporter. Version 1 names content after the span's type; 0.x has `input` and `output`. */
export const mastra: Emitter = ({ attributes }) => {
  const type = asText(attributes['mastra.span.type'])
  if (type === undefined) return undefined
  const content = (side: string): unknown => attributes[`mastra.${type}.${side}`] ?? attributes[side]
  const result = type === 'agent_run' ? asObject(unpack(content('output'))) : undefined
  const metadata = withPrefix(attributes, 'mastra.metadata.')
  // A model call has no answer of its own. The step around it has.
  const lacksAnswer = type === 'model_inference' && attributes['gen_ai.output.messages'] === undefined
  return {
    role: ROLES.get(type),
    firstTokenTime: readDate(attributes['mastra.completion_start_time']),
    fromParent: lacksAnswer ? ({ output }) => ({ output: replyMessages(output) }) : undefined,
    attributes: {
      'input.value': content('input'),
      'output.value': result?.object ?? asText(result?.text) ?? content('output'),
      // Alone they would be taken for the agent's whole prompt.
      'gen_ai.system_instructions': type === 'agent_run' && content('input') !== undefined ? null : undefined,
      'gen_ai.agent.name': attributes['gen_ai.agent.name'] ?? attributes['agent.id'],
      'user.id': metadata?.userId ?? metadata?.resourceId ?? attributes.userId ?? attributes.resourceId,
      'session.id': metadata?.sessionId ?? metadata?.threadId ?? attributes.threadId,
      'tag.tags': attributes['mastra.tags'],
      metadata,
    },
  }
}
