import { type Category, type Level, SESSION_STATUSES } from './event.js'

type Payload = Record<string, unknown>

/** Chat heartbeats reach live viewers and are never stored. */
export const HEARTBEAT = 'heartbeat'
export const SNAPSHOT_TAKEN = 'snapshot_taken'

interface Variants {
  /** The payload field that picks the event type. */
  field: string
  values: readonly string[]
  /** Taken when the field is absent. Without one the field is required. */
  fallback?: string
  name(value: string): string
}

/** The callback messages whose event type differs from their own. */
const CALLBACKS = new Map<string, Variants>([
  ['session', { field: 'status', values: SESSION_STATUSES, fallback: 'running', name: () => 'session_status' }],
  [
    'workflow',
    {
      field: 'phase',
      values: ['plan_start', 'plan_complete', 'execute_start', 'execute_complete'],
      fallback: 'plan_complete',
      name: (phase) => `workflow_${phase}`,
    },
  ],
  ['agent', { field: 'status', values: ['start', 'complete', 'error'], name: (status) => `agent_${status}` }],
  [
    'llm',
    {
      field: 'phase',
      values: ['start', 'delta', 'complete', 'error'],
      name: (phase) => (phase === 'delta' ? 'llm_delta' : `llm_request_${phase}`),
    },
  ],
  ['tool', { field: 'phase', values: ['start', 'complete', 'error'], name: (phase) => `tool_call_${phase}` }],
])

/** The event type of a message, or why it has none. Types outside the callback vocabulary keep their name. */
export function eventTypeOf(type: string, payload: Payload): string | { error: string } {
  if (type === 'prompt') return 'prompt_build'
  if (type === 'snapshot') {
    return payload.context == null ? { error: 'payload.context is required in a "snapshot" message' } : SNAPSHOT_TAKEN
  }
  const variants = CALLBACKS.get(type)
  if (!variants) return type
  const value = payload[variants.field] ?? variants.fallback
  if (typeof value === 'string' && variants.values.includes(value)) return variants.name(value)
  return { error: `payload.${variants.field} of a "${type}" message must be one of ${variants.values.join(', ')}` }
}

const CATEGORIES: [Category, RegExp][] = [
  ['tool', /^(tool_|command_|confirmation_)/],
  ['prompt', /^(prompt_|llm_|content_chunk$|reasoning_emitted$|knowledge_retrieved$)/],
  ['performance', /^(phase|billing|routing)$/],
  ['execution', /^(session_|workflow_|agent_|job_|plan_|node_|iteration_|replay_|otlp_|otel_)/],
  ['execution', /^(processing_started|decision|completed|max_iterations|cancelled)$/],
]

export function categoryOf(eventType: string): Category {
  return CATEGORIES.find(([, pattern]) => pattern.test(eventType))?.[0] ?? 'system'
}

/** The level of an event whose producer gave none. */
export function defaultLevel(eventType: string, payload: Payload): Level {
  if (eventType === 'llm_delta' || eventType === 'content_chunk') return 'debug'
  if (eventType === HEARTBEAT) return 'trace'
  if (eventType === 'error' || eventType.endsWith('_error') || eventType === 'job_failed') return 'error'
  if (eventType === 'session_status' && payload.status === 'error') return 'error'
  if (eventType === 'max_iterations' || eventType === 'cancelled' || eventType === 'job_cancelled') return 'warn'
  return 'info'
}
