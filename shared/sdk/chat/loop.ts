import { chatEvents } from '../../protocol/chat-events.js'
import { describeError } from '../serialise/describe-error.js'
import { askModel } from './ask-model.js'
import { ask, followDecision, mustAsk, type Question } from './confirm-calls.js'
import { prepare, refuseCall, runTool } from './run-tool.js'
import type { Turn } from './turn.js'

/** The system prompt, with what the retriever found. The turn goes on without that if the retriever fails. */
async function retrieve(turn: Turn): Promise<string | undefined> {
  const { retriever, system } = turn.agent
  if (!retriever) return system
  const { conversationId: sessionId, userId } = turn.opened
  try {
    const found = await retriever(turn.transcript.request, { sessionId, userId, signal: turn.signal })
    const documents = found.map((each) => (typeof each === 'string' ? { content: each } : each))
    const categories = [...new Set(documents.flatMap((each) => ('category' in each && each.category) || []))]
    turn.emit(chatEvents.knowledgeRetrieved({ documentCount: documents.length, categories }))
    if (documents.length === 0) return system
    return [system ?? [], 'Documents that may help:', documents.map(({ content }) => content)].flat().join('\n\n')
  } catch (error) {
    const message = `The retriever failed: ${describeError(error).message}`
    turn.emit(chatEvents.error({ code: 'retrieval_failed', message, recoverable: true }))
    return system
  }
}

/** Runs the unanswered calls in the model's order, as far as the first risky one. */
async function runCalls(turn: Turn): Promise<Question | undefined> {
  const { transcript } = turn
  for (let call = transcript.unanswered[0]; call; call = transcript.unanswered[0]) {
    turn.signal.throwIfAborted()
    const ready = await prepare(turn, call)
    if ('error' in ready) transcript.answer(refuseCall(turn, call, ready.error))
    else if (await mustAsk(turn, ready)) return ask(turn, ready)
    else transcript.answer((await runTool(turn, ready)).output)
  }
  return undefined
}

/** One model call and its tools. */
async function iterate(turn: Turn, system: string | undefined): Promise<{ answered: boolean; question?: Question }> {
  const count = { iteration: ++turn.iteration, maxIterations: turn.agent.maxIterations }
  const began = performance.now()
  turn.emit(chatEvents.iterationStarted(count))
  await askModel(turn, system)
  const names = turn.transcript.unanswered.map(({ toolName }) => toolName)
  const answered = names.length === 0
  const reason = answered ? 'The model answered without asking for a tool.' : `The model asked for ${names.join(', ')}.`
  turn.emit(chatEvents.decision({ reason, completed: answered }))
  const question = await runCalls(turn)
  const duration = Math.round(performance.now() - began)
  turn.emit(chatEvents.iterationCompleted({ ...count, duration, toolCallCount: names.length }))
  return { answered, question }
}

/** Retrieves, checks for a confirmation, and iterates. Gives the question that the turn ends with, if any. */
export async function runLoop(turn: Turn): Promise<Question | undefined> {
  const system = await retrieve(turn)
  // A new request that comes with a decision gets its own allowance, though the iterations' numbers go on.
  const limit = turn.agent.maxIterations + (turn.transcript.overtaken ? turn.iteration : 0)
  let question = (await followDecision(turn, turn.opened.waiting)) ?? (await runCalls(turn))
  let answered = false
  while (!question && !answered && turn.iteration < limit) {
    turn.signal.throwIfAborted()
    ;({ answered, question } = await iterate(turn, system))
  }
  if (!question || turn.text !== '') turn.say('', true)
  if (!question && !answered) {
    turn.emit(chatEvents.maxIterations({ iterations: turn.iteration, partialContent: turn.text || undefined }))
  }
  return question
}
