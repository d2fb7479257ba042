import { encodeToken } from '../../protocol/subjects.js'
import type { Settings } from '../../runtime/settings.js'
import { pause } from '../../runtime/waiting.js'
import type { Dependencies } from '../function.js'

/** Something in Postgres that a request can wait on: a confirmation, or a conversation. */
export interface Watched {
  project: string
  name: string
}

interface Poll<Value> {
  ms: number
  signal?: AbortSignal
  read(): Promise<Value>
  done(value: Value): boolean
}

const DRAINING_PAUSE_MS = 100

const changeSubject = ({ project, name }: Watched): string => `tracewire.changed.${project}.${encodeToken(name)}`

/** How long a holder's call is kept waiting. It calls again at once, so this is also the time between its signs of life. */
export function holdMs({ workerTimeoutMs }: Settings): number {
  return Math.min(workerTimeoutMs / 6, 5000)
}

/** Wakes the long polls on something, on every instance. It is only a hint: they also look again by themselves. */
export function signalChange({ nats }: Pick<Dependencies, 'nats'>, watched: Watched): void {
  if (!nats.isClosed()) nats.publish(changeSubject(watched))
}

/** Reads until the value is `done`, the time is up, the caller has left or the instance drains. Gives the last value. */
export async function longPoll<Value>(
  { nats, settings, draining }: Pick<Dependencies, 'nats' | 'settings' | 'draining'>,
  watched: Watched,
  { ms, signal, read, done }: Poll<Value>,
): Promise<Value> {
  if (ms <= 0) return read()
  // A caller asks again as soon as it is answered, and would spin for as long as the instance drains.
  if (draining.aborted) await pause(DRAINING_PAUSE_MS)
  const deadline = performance.now() + ms
  let woken = new AbortController()
  const wake = (): void => woken.abort()
  const subscription = nats.subscribe(changeSubject(watched), { callback: wake })
  for (const each of [signal, draining]) each?.addEventListener('abort', wake)
  try {
    for (;;) {
      woken = new AbortController()
      const value = await read()
      const left = deadline - performance.now()
      if (done(value) || left <= 0 || signal?.aborted || draining.aborted) return value
      await pause(Math.min(left, settings.recheckMs), woken.signal)
    }
  } finally {
    subscription.unsubscribe()
    for (const each of [signal, draining]) each?.removeEventListener('abort', wake)
  }
}
