import type { ReactNode } from 'react'

/** The colour of a state. Words or a shape always say the same, so colour is never the only cue. */
export type Tone = 'good' | 'bad' | 'busy' | 'warn' | 'plain'

const TONES: [Tone, string[]][] = [
  ['good', ['completed', 'success', 'succeeded', 'approved', 'delivered', 'added']],
  ['bad', ['error', 'failed', 'denied', 'high', 'removed']],
  ['busy', ['planning', 'running', 'queued']],
  ['warn', ['pending', 'paused', 'waiting', 'stale', 'degraded', 'partial', 'unknown', 'medium', 'changed']],
]

/** The tone of a session's, step's, replay's or confirmation's status. */
export function toneOf(status: string | undefined): Tone {
  return TONES.find(([, statuses]) => statuses.includes(status ?? ''))?.[0] ?? 'plain'
}

/** A status as a dot and a word. */
export function Status({ status }: { status: string }): ReactNode {
  return (
    <span className="status" data-tone={toneOf(status)}>
      {status}
    </span>
  )
}

/** A small label on a row or a heading. */
export function Tag({ tone = 'plain', children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return (
    <span className="tag" data-tone={tone}>
      {children}
    </span>
  )
}
