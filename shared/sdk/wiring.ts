import { randomBytes } from 'node:crypto'
import { createListener } from './callback.js'
import { openTransport } from './delivery/open-transport.js'
import { Outbox } from './delivery/outbox.js'
import { describeError } from './serialise/describe-error.js'
import { Redactor } from './serialise/redactor.js'
import type { TracerSettings } from './settings.js'

/** What all the tasks of one tracer share. */
export interface Wiring {
  settings: TracerSettings
  redactor: Redactor
  outbox: Outbox
  /** An id that no other process makes, since another may add to the same session. */
  nextId(): string
  /** Tells the user of a fault in tracing. Never throws. */
  report(error: unknown): void
  /** Passes a message's whole JSON on to the user's `callback`, if there is one. Never throws. */
  hear?(json: string): void
}

function createReporter(onError: TracerSettings['onError']): Wiring['report'] {
  const warned = new Set<string | undefined>()
  return (error) => {
    const { message, code } = describeError(error)
    try {
      if (onError) Promise.resolve(onError(error instanceof Error ? error : new Error(message))).catch(() => {})
      else if (!warned.has(code)) process.emitWarning(message, 'TracewireWarning')
      warned.add(code)
    } catch {
      // A faulty hook must not reach the agent.
    }
  }
}

export function createWiring(settings: TracerSettings): Wiring {
  const report = createReporter(settings.onError)
  const redactor = new Redactor(settings.redact, settings.redactShapes)
  redactor.addSecret(settings.apiKey)
  const producer = randomBytes(8).toString('hex')
  let count = 0
  return {
    settings,
    redactor,
    outbox: new Outbox(openTransport(settings), settings.maxBufferBytes, report),
    nextId: () => `${producer}-${(++count).toString(36)}`,
    report,
    hear: settings.callback && createListener(settings.callback, report),
  }
}
