import { asObject, asText, type Fields, objectsIn } from '../../fields.js'
import { readUsage } from '../../usage.js'
import { OWN } from '../attribute-names.js'
import { unpack, withPrefix } from '../attribute-values.js'
import { toMessages } from '../chat-message.js'
import { fromLangChain, generationsOf, isLangChainCall, toolMessageOf } from '../langchain-messages.js'
import type { Reading, SpanView } from './emitter.js'

/** The class of the error, as an exception's type or at the head of a message or a stack. */
const SIGNAL = /(?:^|\n)(?:langgraph\.errors\.)?(GraphInterrupt|NodeInterrupt|ParentCommand)(?:[:(]|$)/

function signalOf({ data, events, error }: SpanView): Reading['signal'] {
  const exception = events.findLast(({ name }) => name === 'exception')?.attributes
  const texts = [exception?.['exception.type'], asObject(data.status)?.message, exception?.['exception.message'], error]
  const thrown = texts.map((text) => typeof text === 'string' && SIGNAL.exec(text)?.[1]).find(Boolean)
  return thrown ? (thrown === 'ParentCommand' ? 'jump' : 'interrupt') : undefined
}

/** The reply has the response's id, and counts that instrumentations leave out, such as cache writes. */
function readModelCall({ attributes, usage }: SpanView): Reading | undefined {
  const output = attributes['output.value']
  const reply = isLangChainCall(output) ? fromLangChain(generationsOf(unpack(output))?.[0]) : undefined
  if (!reply) return undefined
  const { id, usage: raw, service_tier, model_name } = asObject(reply.response_metadata) ?? {}
  const counts = asObject(reply.usage_metadata)
  return {
    usage: usage ?? (counts && readUsage({ ...counts, raw, service_tier })),
    attributes: {
      // An id that starts with `run` or `lc_run` is LangChain's own.
      'gen_ai.response.id': id ?? (/^(lc_)?run/.test(asText(reply.id) ?? '') ? undefined : reply.id),
      'llm.response.model': model_name,
    },
  }
}

/** The calls in the input of a graph's tool node: one that was sent to it, or those of the last message. */
function requestedCalls(input: unknown): Fields[] {
  const { lg_tool_call, tool_call, messages } = asObject(input) ?? {}
  const last = toMessages(objectsIn(messages).slice(-1), 'assistant')?.[0]
  return objectsIn([lg_tool_call, tool_call, ...objectsIn(input), ...objectsIn(last?.content)])
}

/** A tool with one argument is reported with its bare value, and in Python with a printed dict. */
function readToolCall({ attributes, name }: SpanView): Reading | undefined {
  const id = toolMessageOf(attributes['output.value'])?.tool_call_id
  const bare = asObject(unpack(attributes['input.value'])) === undefined
  const fromParent: Reading['fromParent'] = ({ input }) => {
    const calls = requestedCalls(input).filter((call) => (id === undefined ? call.name === name : call.id === id))
    return { input: calls.length === 1 ? (calls[0]?.args ?? calls[0]?.arguments) : undefined }
  }
  return { attributes: { 'tool.id': id }, fromParent: bare ? fromParent : undefined }
}

function readChain({ name, role }: SpanView, metadata: Fields): Reading | undefined {
  const { langgraph_node: node, lc_agent_name: agentName } = metadata
  if (node === undefined) {
    const isGraph = agentName !== undefined || metadata.ls_integration === 'langgraph' || name === 'LangGraph'
    return isGraph ? { entry: true, attributes: { 'agent.name': agentName ?? name } } : undefined
  }
  // Everything that runs inside a node has the node's metadata.
  if (node !== name || name === '__start__') return role === 'step' ? { role: 'uncounted' } : undefined
  return { role: 'node', attributes: { [OWN.nodeId]: name } }
}

/** LangChain and LangGraph, under whichever instrumentation. It reads what the other emitters have made of a span. */
export function langChain(span: SpanView): Reading | undefined {
  const { role, attributes } = span
  if (role === 'llm') return readModelCall(span)
  const metadata = asObject(unpack(attributes.metadata)) ?? withPrefix(attributes, 'traceloop.association.properties.')
  const signal = signalOf(span)
  // An interrupted tool runs again from its top when the graph resumes. That is the call.
  if (role === 'tool' && signal) return { signal, role: 'uncounted' }
  if (role === 'tool') return metadata?.langgraph_node === undefined ? undefined : readToolCall(span)
  return { ...(role === 'step' || role === 'agent' ? readChain(span, metadata ?? {}) : undefined), signal }
}
