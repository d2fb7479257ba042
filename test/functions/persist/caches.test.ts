import { describe, expect, it } from 'vitest'
import { Derivations } from '../../../functions/persist/derive/derivations.js'
import { NO_PRICES } from '../../../shared/model/trace/cost.js'
import { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { SessionFolds } from '../../../shared/server/history/session-folds.js'
import { toEvents } from '../../shared/model/trace/given.js'

const text = 'x'.repeat(15_000_000)
const keyOf = (sessionId) => ({ project: 'default', sessionId })

/** Each cache as a function that folds a session of one event, and gives what the cache holds for it. */
const caches = {
  history() {
    const sessions = new Map()
    const history = {
      async *readUnexpanded({ sessionId }) {
        yield toEvents([sessions.get(sessionId)], sessionId)
      },
    }
    const folds = new SessionFolds(history, (id) => new SessionFold(id))
    return (id, given) => {
      sessions.set(id, given)
      return folds.get(keyOf(id))
    }
  },
  derive() {
    const derivations = new Derivations(NO_PRICES)
    return (id, given) => {
      const derivation = derivations.get(keyOf(id))
      if (derivation.fold.eventCount === 0) derivation.apply(toEvents([given], id)[0])
      derivations.keep(derivation)
      return derivation
    }
  },
}

async function keepsFirstAfter(cache, given) {
  const fold = caches[cache]()
  const small = ['session_status', { status: 'running' }]
  const first = await fold('first', small)
  for (let n = 0; n < 20; n++) await fold(`large${n}`, given)
  expect(first).toBeDefined()
  return (await fold('first', small)) === first
}

describe.each(['history', 'derive'])('the fold cache of %s', (cache) => {
  it.each([
    ['metadata', ['session_status', { metadata: { text } }]],
    ['a call id', ['tool_call_start', { name: 't', callId: text }]],
  ])('does not hold 20 sessions with 15 MB of %s', async (_, given) => {
    expect(await keepsFirstAfter(cache, given)).toBe(false)
  })

  it('does not count a payload that the fold lets go', async () => {
    expect(await keepsFirstAfter(cache, ['note', { unread: text }])).toBe(true)
  })
})

it('counts an answer that is still streaming in what derive holds', async () => {
  expect(await keepsFirstAfter('derive', ['llm_delta', { callId: 'c', token: text }])).toBe(false)
})
