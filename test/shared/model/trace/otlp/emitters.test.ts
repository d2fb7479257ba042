import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { chat, otlpRequest } from '../../otlp/build-spans.js'
import { foldEvents, messagesOf, toEvents } from '../../otlp/fold-spans.js'
import { json, runOf, step } from './every-way.js'

const [QUESTION, ANSWER] = ['Is the ferry late?', 'By ten minutes.']
const PROMPT = [{ role: 'user', content: QUESTION }]
const REPLY = [{ role: 'assistant', content: ANSWER }]
const TOOL = { name: 'timetable', arguments: { pier: 3 }, result: { delay: 10 } }
const [ARGS, RESULT] = [json(TOOL.arguments), json(TOOL.result)]
/** 200 tokens at 0.15, 800 at 0.075 and 50 at 0.60 a million. */
const SPENT = { inputTokens: 1000, outputTokens: 50, cacheReadTokens: 800, cost: { USD: '0.00012' } }
const CACHED = { 'gen_ai.usage.cache_read.input_tokens': 800 }
const WHO = { userId: 'ann', conversationId: 'trip' }

const prefixed = (prefix) => (fields) =>
  Object.fromEntries(Object.entries(fields).map(([key, value]) => [prefix + key, value]))
const observation = prefixed('langfuse.observation.')
const base64 = (value) => Buffer.from(json(value)).toString('base64')
const smith = (kind, input, output, more = {}) => ({
  'langsmith.span.kind': kind,
  'gen_ai.prompt': base64(input),
  'gen_ai.completion': base64(output),
  ...more,
})
const mlflow = (type, input, output, more = {}) =>
  Object.fromEntries(
    Object.entries({ 'mlflow.spanType': type, 'mlflow.spanInputs': input, 'mlflow.spanOutputs': output, ...more }).map(
      ([key, value]) => [key, json(value)],
    ),
  )
const mastra = (type, operation, more) => ({ 'mastra.span.type': type, 'gen_ai.operation.name': operation, ...more })
const spring = (fields) => ({ 'gen_ai.operation.name': 'framework', ...prefixed('spring.ai.')(fields) })
const MESSAGES = { 'gen_ai.input.messages': json(PROMPT), 'gen_ai.output.messages': json(REPLY) }
const GEN_AI_TOOL = prefixed('gen_ai.tool.')({ name: 'timetable', 'call.arguments': ARGS, 'call.result': RESULT })

const RUNS = [
  [
    'Langfuse',
    { ...WHO, environment: 'staging', release: 'r7', tags: ['beta', 'eu'], metadata: { tenant: 'north' } },
    step(1, undefined, 'ferry', observation({ type: 'agent', input: QUESTION, output: json(ANSWER) })),
    step(2, 1, 'OpenAI.chat', {
      ...observation({
        type: 'generation',
        'model.name': 'gpt-4o-mini',
        input: json({ messages: PROMPT, tools: [] }),
        output: json(REPLY[0]),
        usage_details: json({ input: 200, output: 40, input_cached_tokens: 800, output_reasoning_tokens: 10 }),
        'metadata.attempt': '1',
      }),
      ...prefixed('langfuse.')({ 'user.id': 'ann', 'session.id': 'trip', environment: 'staging', release: 'r7' }),
      ...prefixed('langfuse.trace.')({ tags: ['eu', 'beta'], 'metadata.tenant': 'north' }),
    }),
    step(3, 1, 'timetable', observation({ type: 'tool', input: ARGS, output: RESULT })),
  ],
  [
    'LangSmith',
    { ...WHO, tags: ['beta', 'eu'], release: 'r7' },
    step(1, undefined, 'ferry', {
      ...smith('chain', { input: QUESTION }, { output: ANSWER }, { 'langsmith.span.tags': 'eu, beta' }),
      ...prefixed('langsmith.metadata.')({ thread_id: 'trip', user_id: 'ann', revision_id: 'r7' }),
    }),
    step(2, 1, 'ChatPromptTemplate', smith('prompt', {}, {}, { 'gen_ai.operation.name': 'chat' })),
    step(3, 1, 'ChatOpenAI', {
      ...chat(1000, 50, { 'gen_ai.usage.input_token_details': "{'cache_read': 800}" }),
      ...smith('llm', { messages: [[{ type: 'human', content: QUESTION }]] }, { generations: [[{ text: ANSWER }]] }),
    }),
    step(4, 1, 'timetable', smith('tool', TOOL.arguments, { output: TOOL.result })),
  ],
  [
    'MLflow',
    WHO,
    step(
      1,
      undefined,
      'ferry',
      mlflow('AGENT', { messages: PROMPT }, ANSWER, { 'user.id': 'ann', 'session.id': 'trip' }),
    ),
    step(2, 1, 'Completions', {
      ...mlflow('CHAT_MODEL', { messages: PROMPT }, { choices: [{ message: REPLY[0] }] }),
      'mlflow.llm.model': '"gpt-4o-mini"',
      'mlflow.chat.tokenUsage': json({ input_tokens: 1000, output_tokens: 50, cache_read_input_tokens: 800 }),
    }),
    step(3, 1, 'timetable', mlflow('TOOL', TOOL.arguments, TOOL.result)),
  ],
  [
    'Spring AI',
    { conversationId: 'trip' },
    step(1, undefined, 'spring_ai chat_client', spring({ kind: 'chat_client', 'chat.client.conversation.id': 'trip' })),
    step(2, 1, 'chat', chat(1000, 50, { ...CACHED, 'gen_ai.prompt': QUESTION, 'gen_ai.completion': ANSWER })),
    step(3, 1, 'tool_call timetable', {
      ...spring({ kind: 'tool_call', 'tool.definition.name': 'timetable' }),
      ...spring({ 'tool.call.arguments': ARGS, 'tool.call.result': RESULT }),
    }),
  ],
  [
    'Mastra 1',
    { ...WHO, tags: ['beta'], agentName: 'ferry' },
    step(1, undefined, 'invoke_agent ferry', {
      ...mastra('agent_run', 'invoke_agent', { 'gen_ai.agent.name': 'ferry', 'gen_ai.system_instructions': 'Hi.' }),
      ...prefixed('mastra.agent_run.')({ input: QUESTION, output: json({ text: ANSWER, files: [] }) }),
      ...prefixed('mastra.')({ 'metadata.userId': 'ann', 'metadata.threadId': 'trip', tags: '["beta"]' }),
    }),
    step(2, 1, 'step', mastra('model_step', 'agent_step', { 'mastra.model_step.output': json({ text: ANSWER }) })),
    step(
      3,
      2,
      'chat',
      chat(1000, 50, mastra('model_inference', 'chat', { ...CACHED, 'gen_ai.input.messages': json(PROMPT) })),
    ),
    step(4, 2, 'execute_tool timetable', mastra('tool_call', 'execute_tool', GEN_AI_TOOL)),
  ],
  [
    'Mastra 0',
    { agentName: 'ferry' },
    step(1, undefined, 'agent.ferry', {
      ...mastra('agent_run', 'agent.run', { 'agent.id': 'ferry', input: QUESTION, output: json({ text: ANSWER }) }),
    }),
    step(2, 1, 'chat', {
      ...chat(1000, 50, mastra('model_generation', 'chat', { 'gen_ai.usage.cached_input_tokens': 800 })),
      'gen_ai.prompt': json({ messages: PROMPT }),
      'gen_ai.completion': json({ files: [], text: ANSWER }),
    }),
    step(
      3,
      2,
      'tool.execute',
      mastra('tool_call', 'tool.execute', { 'gen_ai.tool.name': 'timetable', input: ARGS, output: RESULT }),
    ),
  ],
  [
    'AI SDK 7',
    { ...WHO, metadata: { userId: 'ann', sessionId: 'trip' } },
    step(1, undefined, 'invoke_agent', {
      ...chat(1000, 50, { 'gen_ai.operation.name': 'invoke_agent', ...MESSAGES }),
      ...prefixed('ai.settings.context.')({ userId: 'ann', sessionId: 'trip' }),
    }),
    step(2, 1, 'chat', chat(1000, 50, { ...CACHED, ...MESSAGES })),
    step(3, 1, 'execute_tool timetable', GEN_AI_TOOL),
  ],
]

describe('one run reads the same from', () => {
  test.each(RUNS)('%s', (_, about, ...spans) => {
    const run = runOf(spans)
    expect(run).toMatchObject({ ...about, status: 'completed', input: QUESTION, output: ANSWER, tools: [TOOL] })
    expect(run.resources).toMatchObject({ ...SPENT, llmCalls: 1, toolCalls: 1, errors: 0 })
    expect(run.calls.map(({ input, output }) => [input, output])).toEqual([[PROMPT, REPLY]])
  })
})

test("any value under any of an emitter's attributes leaves the span readable", () => {
  const claude = step(1, undefined, 'claude_code.tool', { success: true, error: '', tool_input: '', input_tokens: 1 })
  const messages = messagesOf(otlpRequest([claude, ...RUNS.flatMap((run) => run.slice(2))]))
  const key = fc.constantFrom(
    'toString',
    'messages',
    'generations',
    'choices',
    'input',
    'output',
    'total',
    'role',
    'content',
  )
  const odd = fc.anything({ key, maxDepth: 3, values: [fc.string(), fc.integer(), fc.boolean(), fc.constant(null)] })
  const property = fc.property(
    fc.constantFrom(...messages),
    fc.nat(),
    odd,
    fc.boolean(),
    (message, at, value, asJson) => {
      const attributes = { ...message.payload.attributes }
      const names = Object.keys(attributes)
      attributes[names[at % names.length]] = asJson ? json(value) : value
      const fold = foldEvents(toEvents([{ ...message, payload: { ...message.payload, attributes } }]))
      expect(fold.state.spans.index.all).toHaveLength(2)
    },
  )
  fc.assert(property, { seed: 17, numRuns: 400 })
})

test("Claude Code's input leaves the cache out, and the parts of a tool call are no calls", () => {
  const tokens = { input_tokens: 5000, output_tokens: 200, cache_read_tokens: 2000, cache_creation_tokens: 1000 }
  const events = [['tool.output', { output: 'pier3.txt' }]]
  const run = runOf([
    step(1, undefined, 'claude_code.interaction', { user_prompt: QUESTION, 'session.id': 'trip' }),
    step(2, 1, 'claude_code.llm_request', { model: 'claude-sonnet-4-5', ...tokens }),
    step(3, 1, 'claude_code.tool', { tool_name: 'Bash', full_command: 'ls' }, { events }),
    step(4, 3, 'claude_code.tool.execution', { tool_name: 'Bash', success: false, error: 'exit 1' }),
  ])
  expect(run.input).toBe(QUESTION)
  expect(run.tools).toEqual([{ name: 'Bash', arguments: { full_command: 'ls' }, result: 'pier3.txt' }])
  // 5,000 tokens at 3, 2,000 at 0.30, 1,000 at 3.75 and 200 at 15 a million.
  expect(run.resources).toMatchObject({ inputTokens: 8000, cost: { USD: '0.02235' }, toolCalls: 1, errors: 1 })
})

describe('Langfuse', () => {
  const generation = (fields) => runOf([step(1, undefined, 'draft', observation({ type: 'generation', ...fields }))])

  test.each([
    ["LangChain's keys", { input: 200, output: 40, total: 1050, input_cache_read: 800, output_reasoning: 10 }],
    ["Anthropic's keys", { input: 200, output: 50, cache_read_input_tokens: 800 }],
    ['counts that hold their details', { input: 1000, output: 50, total: 1050, input_cache_read: 800 }],
    ["OpenAI's object", { prompt_tokens: 1000, completion_tokens: 50, prompt_tokens_details: { cached_tokens: 800 } }],
  ])('usage in %s', (_, usage) => {
    expect(generation({ 'model.name': 'gpt-4o-mini', usage_details: json(usage) }).resources).toMatchObject(SPENT)
  })

  test("a result that has its tool's name as its role is a tool's", () => {
    const { calls } = generation({ input: json([{ role: 'timetable', content: RESULT, additional_kwargs: {} }]) })
    expect(calls[0].input).toEqual([{ role: 'tool', content: [{ type: 'tool_result', result: TOOL.result }] }])
  })

  test('the level ERROR is a failure', () => {
    const run = generation({ level: 'ERROR', status_message: 'No seats' })
    expect([run.status, run.calls[0].error]).toEqual(['error', 'No seats'])
  })
})

test('the outermost span gives environment, release and each key of the metadata', () => {
  const agent = { 'gen_ai.operation.name': 'invoke_agent', 'tag.tags': ['eu'] }
  const run = runOf(
    [
      step(1, undefined, 'run', { 'tag.tags': ['beta'], metadata: json({ tenant: 'north' }) }),
      step(2, 1, 'helper', { ...agent, metadata: json({ tenant: 'south', plan: 'pro' }) }),
      step(3, 2, 'detail', { 'tag.tags': ['seq:1'], metadata: json({ attempt: 2 }) }),
    ],
    { 'deployment.environment.name': 'production', 'service.version': '1.4' },
  )
  expect(run).toMatchObject({ environment: 'production', release: '1.4', tags: ['beta', 'eu'] })
  expect(run.metadata).toEqual({ tenant: 'north', plan: 'pro' })
})

test('a session message gives environment and release, and its tags add up', () => {
  const payloads = [{ environment: 'staging', release: 7, tags: ['eu', {}] }, { tags: ['beta', 'eu'] }]
  const fold = foldEvents(toEvents(payloads.map((payload) => ({ type: 'session_status', payload }))))
  expect(fold.session()).toMatchObject({ environment: 'staging', release: '7', tags: ['beta', 'eu'] })
})

test('an embedding counts once, apart from the tokens of the agent above it', () => {
  const embedding = chat(300, undefined, { 'gen_ai.operation.name': 'embeddings' })
  const { resources, spans } = runOf([
    step(1, undefined, 'run', chat(1000, 50, { 'gen_ai.operation.name': 'invoke_agent' })),
    step(2, 1, 'embed all', { ...embedding, 'gen_ai.usage.input_tokens': 600 }),
    step(3, 2, 'embed', embedding),
    step(4, 2, 'embed', embedding),
  ])
  expect(resources).toMatchObject({ inputTokens: 1000, llmCalls: 0 })
  expect(spans[0].usage).toMatchObject({ inputTokens: 1000, embeddingTokens: 600 })
})
