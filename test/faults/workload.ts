import { planHistory } from './histories.js'

/** One session of the load. Its messages are a function of this, so the checker needs no copy of them. */
export interface PlannedSession {
  id: string
  index: number
  events: number
  /** Its model calls' prompts. Such a session has ids like the SDK's, so its deltas are packed. */
  history?: { sent: 'whole' | 'shared'; prompts: ReturnType<typeof planHistory> }
}

const SESSION_EVENTS = 2000
const STEP_EVENTS = 20
/** More than NATS takes in one message, so it travels by reference. */
const LARGE = 'large payload '.repeat(90_000)

export function planSessions(events: number): PlannedSession[] {
  const count = Math.ceil(events / SESSION_EVENTS)
  return Array.from({ length: count }, (_, index) => {
    const id = `run.${index}/é`
    const sent = index % 5 === 1 ? 'shared' : index % 10 === 3 ? 'whole' : undefined
    const history = sent && { sent, prompts: planHistory(id, SESSION_EVENTS / STEP_EVENTS) }
    return { id, index, events: SESSION_EVENTS, history }
  })
}

const promptAt = ({ history }: PlannedSession, at: number) => history?.prompts[(at - 1) / STEP_EVENTS]

function bodyAt(session: PlannedSession, at: number) {
  if (at === 0) return { type: 'session', payload: { status: 'running', input: `task ${session.index}` } }
  if (at === session.events - 1) return { type: 'session', payload: { status: 'completed' } }
  const call = { agentId: 'worker', callId: `call-${Math.floor(at / STEP_EVENTS)}` }
  const tool = { ...call, callId: `tool-${call.callId}`, name: 'search' }
  switch (at % STEP_EVENTS) {
    case 0:
      return { type: 'note', payload: { text: at === 1000 && session.index % 10 === 0 ? LARGE : 'next step' } }
    case 1: {
      const prompt = session.history && { messages: promptAt(session, at)?.messages }
      return { type: 'llm', payload: { ...call, phase: 'start', model: 'gpt-4o-mini', ...prompt } }
    }
    case 16: {
      const usage = { inputTokens: 100 + at + session.index, outputTokens: 1 + (at % 97) }
      return { type: 'llm', payload: { ...call, phase: 'complete', usage } }
    }
    case 17:
      return { type: 'tool', payload: { ...tool, phase: 'start', args: { query: `q${at}` } } }
    case 18:
      return { type: 'tool', payload: { ...tool, phase: 'complete', result: `result ${at} `.repeat(20) } }
    case 19:
      return { type: 'note', payload: { text: 'step done' } }
    default:
      return { type: 'llm', payload: { ...call, phase: 'delta', token: `token ${session.index}-${at}` } }
  }
}

export const sourceIdAt = ({ history }: PlannedSession, at: number) =>
  history ? `0123456789abcdef-${at.toString(36)}` : `m${at}`

/** A message as it must read back. */
export function messageAt(session: PlannedSession, at: number) {
  return { taskId: session.id, id: sourceIdAt(session, at), ...bodyAt(session, at) }
}

export function sentAt(session: PlannedSession, at: number) {
  const message = messageAt(session, at)
  const prompt = session.history?.sent === 'shared' && promptAt(session, at)
  if (!prompt) return message
  return { ...message, payload: { ...message.payload, messages: undefined }, sharedMessages: prompt.sharedMessages }
}

/** What the session's totals must be, folded from the messages with none of the product's code. */
export function totalsOf(session: PlannedSession) {
  const totals = {
    status: 'completed',
    eventCount: session.events,
    inputTokens: 0,
    outputTokens: 0,
    llmCalls: 0,
    toolCalls: 0,
  }
  for (let at = 0; at < session.events; at++) {
    const { payload } = bodyAt(session, at)
    if ('result' in payload) totals.toolCalls++
    if (!('usage' in payload) || !payload.usage) continue
    totals.llmCalls++
    totals.inputTokens += payload.usage.inputTokens
    totals.outputTokens += payload.usage.outputTokens
  }
  return totals
}
