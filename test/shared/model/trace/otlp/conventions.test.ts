import { describe, expect, test } from 'vitest'
import { chat, newTraceId, span } from '../../otlp/build-spans.js'
import { foldSpans } from '../../otlp/fold-spans.js'

const trace = newTraceId()
const one = (attributes, more = {}) => foldSpans([span(trace, 1, { attributes, ...more })])
const json = JSON.stringify

const PROMPT = [
  { role: 'system', content: 'Be brief.' },
  { role: 'user', content: 'Weather in 北京?' },
]
const REPLY = [
  { role: 'assistant', content: [{ type: 'tool_call', id: 'c1', name: 'weather', arguments: { city: '北京' } }] },
]
const ARGS = json({ city: '北京' })
const GEN_AI_USAGE = chat(1000, 50, {
  'gen_ai.usage.cache_read.input_tokens': 800,
  'gen_ai.usage.reasoning.output_tokens': 20,
})
const GEN_AI_MESSAGES = {
  'gen_ai.system_instructions': json([{ type: 'text', content: 'Be brief.' }]),
  'gen_ai.input.messages': json([{ role: 'user', parts: [{ type: 'text', content: 'Weather in 北京?' }] }]),
  'gen_ai.output.messages': json([{ role: 'assistant', parts: REPLY[0].content, finish_reason: 'tool_call' }]),
}
const OPEN_AI_CALLS = [{ id: 'c1', type: 'function', function: { name: 'weather', arguments: ARGS } }]

describe('one model call reads the same in', () => {
  test.each([
    ['OTel GenAI attributes', { ...GEN_AI_USAGE, ...GEN_AI_MESSAGES }, []],
    [
      'OTel GenAI structured attributes',
      { ...GEN_AI_USAGE, 'gen_ai.input.messages': PROMPT, 'gen_ai.output.messages': REPLY },
      [],
    ],
    ['an OTel GenAI details event', GEN_AI_USAGE, [['gen_ai.client.inference.operation.details', GEN_AI_MESSAGES]]],
    [
      'OTel GenAI message events',
      GEN_AI_USAGE,
      [
        ['gen_ai.system.message', { content: 'Be brief.' }],
        ['gen_ai.user.message', { 'gen_ai.event.content': json({ content: 'Weather in 北京?' }) }],
        ['gen_ai.choice', { index: 0, message: json({ role: 'assistant', tool_calls: OPEN_AI_CALLS }) }],
      ],
    ],
    [
      'message events with Bedrock content blocks',
      GEN_AI_USAGE,
      [
        ['gen_ai.system.message', { content: json([{ text: 'Be brief.' }]) }],
        ['gen_ai.user.message', { content: json([{ text: 'Weather in 北京?' }]) }],
        [
          'gen_ai.choice',
          { message: json([{ toolUse: { toolUseId: 'c1', name: 'weather', input: { city: '北京' } } }]) },
        ],
      ],
    ],
    [
      'the earliest OTel GenAI events',
      GEN_AI_USAGE,
      [
        ['gen_ai.content.prompt', { 'gen_ai.prompt': json(PROMPT) }],
        [
          'gen_ai.content.completion',
          { 'gen_ai.completion': json([{ role: 'assistant', tool_calls: OPEN_AI_CALLS }]) },
        ],
      ],
    ],
    [
      'OpenInference',
      {
        'openinference.span.kind': 'LLM',
        'llm.system': 'openai',
        'llm.model_name': 'gpt-4o-mini',
        'llm.token_count.prompt': 1000,
        'llm.token_count.completion': 50,
        'llm.token_count.total': 1050,
        'llm.token_count.prompt_details.cache_read': 800,
        'llm.token_count.completion_details.reasoning': 20,
        'input.value': '{"raw":true}',
        'llm.input_messages.10.message.role': 'user',
        'llm.input_messages.10.message.contents.0.message_content.type': 'text',
        'llm.input_messages.10.message.contents.0.message_content.text': 'Weather in 北京?',
        'llm.input_messages.2.message.role': 'system',
        'llm.input_messages.2.message.content': 'Be brief.',
        'llm.output_messages.0.message.role': 'assistant',
        'llm.output_messages.0.message.tool_calls.0.tool_call.id': 'c1',
        'llm.output_messages.0.message.tool_calls.0.tool_call.function.name': 'weather',
        'llm.output_messages.0.message.tool_calls.0.tool_call.function.arguments': ARGS,
      },
      [],
    ],
    [
      'OpenLLMetry',
      {
        'llm.request.type': 'chat',
        'gen_ai.system': 'OpenAI',
        'gen_ai.request.model': 'gpt-4o-mini',
        'gen_ai.response.model': 'unknown',
        'gen_ai.usage.prompt_tokens': 1000,
        'gen_ai.usage.completion_tokens': 50,
        'llm.usage.total_tokens': 1050,
        'gen_ai.usage.cache_read_input_tokens': 800,
        'gen_ai.usage.reasoning_tokens': 20,
        'gen_ai.prompt.prompt_filter_results': '[]',
        'gen_ai.prompt.0.role': 'system',
        'gen_ai.prompt.0.content': 'Be brief.',
        'gen_ai.prompt.1.role': 'user',
        'gen_ai.prompt.1.content': 'Weather in 北京?',
        'gen_ai.completion.0.finish_reason': 'tool_calls',
        'gen_ai.completion.0.tool_calls.0.id': 'c1',
        'gen_ai.completion.0.tool_calls.0.name': 'weather',
        'gen_ai.completion.0.tool_calls.0.arguments': ARGS,
      },
      [],
    ],
    [
      'the AI SDK',
      {
        'ai.operationId': 'ai.streamText.doStream',
        'ai.model.provider': 'openai.responses',
        'ai.model.id': 'gpt-4o-mini',
        'ai.usage.inputTokens': 1000,
        'ai.usage.outputTokens': 50,
        'ai.usage.cachedInputTokens': 800,
        'ai.usage.reasoningTokens': 20,
        'ai.prompt.messages': json([
          PROMPT[0],
          { role: 'user', content: [{ type: 'text', text: 'Weather in 北京?' }] },
        ]),
        'ai.response.toolCalls': json([{ toolCallId: 'c1', toolName: 'weather', input: ARGS }]),
      },
      [],
    ],
  ])('%s', (_, attributes, events) => {
    const { first, session } = one(attributes, { events })
    expect(first).toMatchObject({ type: 'llm', model: 'gpt-4o-mini' })
    expect(first.input).toEqual(PROMPT)
    expect(first.output).toEqual(REPLY)
    expect(session.input).toBe('Weather in 北京?')
    // 200 tokens at 0.15, 800 at 0.075 and 50 at 0.60 a million.
    expect(session.resources).toMatchObject({
      llmCalls: 1,
      inputTokens: 1000,
      outputTokens: 50,
      cacheReadTokens: 800,
      reasoningTokens: 20,
      cost: { USD: '0.00012' },
    })
  })
})

test.each([
  [
    'OTel GenAI',
    {
      'gen_ai.operation.name': 'execute_tool',
      'gen_ai.tool.name': 'weather',
      'gen_ai.tool.call.arguments': ARGS,
      'gen_ai.tool.call.result': 'rain',
    },
    [],
  ],
  [
    'OpenInference',
    { 'openinference.span.kind': 'TOOL', 'tool.name': 'weather', 'input.value': ARGS, 'output.value': 'rain' },
    [],
  ],
  [
    'OpenLLMetry',
    {
      'traceloop.span.kind': 'tool',
      'traceloop.entity.name': 'weather',
      'traceloop.entity.input': ARGS,
      'traceloop.entity.output': 'rain',
    },
    [],
  ],
  [
    'the AI SDK',
    {
      'ai.operationId': 'ai.toolCall',
      'ai.toolCall.name': 'weather',
      'ai.toolCall.args': ARGS,
      'ai.toolCall.result': 'rain',
    },
    [],
  ],
  [
    'span events',
    { 'gen_ai.operation.name': 'execute_tool', 'gen_ai.tool.name': 'weather' },
    [
      ['gen_ai.tool.message', { role: 'tool', content: ARGS, id: 'c1' }],
      ['gen_ai.choice', { message: json([{ text: 'rain' }]), id: 'c1' }],
    ],
  ],
])('a tool call in %s', (_, attributes, events) => {
  const { first, session } = one(attributes, { events })
  expect(first).toMatchObject({ type: 'tool', tool_name: 'weather', input: { city: '北京' }, output: 'rain' })
  expect(session.resources).toMatchObject({ toolCalls: 1, llmCalls: 0 })
})

test.each([
  ['aws.bedrock', 'us.anthropic.claude-3-5-haiku-20241022-v1:0'],
  ['amazon-bedrock', 'us.anthropic.claude-3-5-haiku-20241022-v1:0'],
  ['AWS', 'claude-3-5-haiku-20241022'],
  ['anthropic.messages', 'claude-sonnet-4-5'],
  ['gcp.vertex_ai', 'gemini-2.5-flash'],
  ['gcp.vertex.agent', 'gemini-2.5-flash'],
  ['google.generative-ai', 'models/gemini-2.5-flash'],
  ['azure.ai.openai', 'gpt-4o-2024-08-06'],
  ['Langchain', 'gpt-4o'],
  ['strands-agents', 'us.anthropic.claude-sonnet-4-20250514-v1:0'],
  ['mistral_ai', 'mistral-large-latest'],
  ['x_ai', 'grok-3'],
  ['gateway', 'openai/gpt-4o'],
  [undefined, 'bedrock/us.anthropic.claude-sonnet-4-20250514-v1:0'],
  [undefined, 'gemini/gemini-2.5-flash'],
])('the provider %s with the model %s has a price', (provider, model) => {
  const { session } = one(chat(1000, 50, { 'gen_ai.provider.name': provider, 'gen_ai.request.model': model }))
  expect(Number(session.resources.cost.USD)).toBeGreaterThan(0)
})

describe('counts', () => {
  const usage = (attributes) => one(attributes).session.resources

  test('input already includes the cache, unless the counts show that it does not', () => {
    const anthropic = { 'gen_ai.provider.name': 'anthropic', 'gen_ai.request.model': 'claude-sonnet-4-5' }
    const cache = { 'gen_ai.usage.cache_read_input_tokens': 800, 'gen_ai.usage.cache_creation_input_tokens': 100 }
    expect(usage(chat(1000, 0, { ...anthropic, ...cache }))).toMatchObject({
      inputTokens: 1000,
      cost: { USD: '0.000915' },
    })
    expect(usage(chat(10, 0, { 'gen_ai.usage.cache_read.input_tokens': 900 })).inputTokens).toBe(910)
    expect(usage(chat(1000, 5, { ...cache, 'gen_ai.usage.total_tokens': 1905 })).inputTokens).toBe(1900)
  })

  test('reasoning is added to output when the total shows that it was left out', () => {
    const counts = chat(100, 50, { 'gen_ai.usage.reasoning_tokens': 30, 'gen_ai.usage.total_tokens': 180 })
    expect(usage(counts).outputTokens).toBe(80)
  })

  test.each([
    ['a wrapper of the AI SDK', { 'ai.operationId': 'ai.generateText', 'openinference.span.kind': 'LLM' }],
    ['an embedding', { 'gen_ai.operation.name': 'embeddings' }],
    ['a span that Logfire announces as pending', { 'logfire.span_type': 'pending_span' }],
  ])('%s adds nothing', (_, attributes) => {
    expect(usage(chat(10, 5, attributes))).toMatchObject({ llmCalls: 0, totalTokens: 0 })
  })

  test('an agent with no call below it counts its own usage, and is no call', () => {
    expect(usage(chat(10, 5, { 'gen_ai.operation.name': 'invoke_agent' }))).toMatchObject({
      llmCalls: 0,
      totalTokens: 15,
    })
  })
})

test('a failed span has its exception, and a handled exception is no failure', () => {
  const events = [['exception', { 'exception.type': 'RateLimitError', 'exception.message': 'Slow down' }]]
  const failed = one(chat(), { events, status: { code: 'STATUS_CODE_ERROR' } })
  expect(failed.first).toMatchObject({ status: 'error', error: 'Slow down' })
  expect(failed.session).toMatchObject({ status: 'error', resources: { errors: 1 } })
  expect(one(chat(), { events }).session).toMatchObject({ status: 'completed', resources: { errors: 0 } })
})

test('messages that were cut short, or nest without end, stay text', () => {
  for (const text of ['[{"role":"user","parts":[{"ty', `${'['.repeat(50_000)}${']'.repeat(50_000)}`]) {
    expect(one(chat(1, 1, { 'gen_ai.input.messages': text })).first.input).toEqual([{ role: 'user', content: text }])
  }
})

test('escapes inside JSON text cannot bring back what Postgres refuses', () => {
  const { session } = one(chat(1, 1, { 'gen_ai.input.messages': '[{"role":"user","content":"a\\u0000b\\ud83d"}]' }))
  expect(session.input).toBe('a\uFFFDb\uFFFD')
})
