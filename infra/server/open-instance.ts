import type { Hono } from 'hono'
import { reasonOf } from '../../shared/runtime/errors.js'
import type { ServerSettings } from '../../shared/runtime/settings.js'
import { LATE, within } from '../../shared/runtime/waiting.js'
import { KeyRing } from '../../shared/server/access/key-ring.js'
import type { Dependencies } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import type { WebSockets } from '../../shared/server/http/web-socket.js'
import { connectDependencies } from './connect-dependencies.js'
import { createApp } from './create-app.js'
import { loadFunctions } from './load-functions.js'

/** The chosen functions, connected but not listening. */
export interface Instance {
  deps: Dependencies
  app: Hono<AppEnv>
  sockets: WebSockets
  /** Whether any key existed when it was opened. */
  hasKeys: boolean
  /** Begins the functions' background work. */
  start(): Promise<void>
  /** Does the background work that is waiting, function by function, and returns. */
  runOnce(): Promise<void>
  /**
   * Ends streams and long polls, waits for `requests` and then for the functions' work in hand, and disconnects.
   * Calling it again waits for the same stop.
   */
  stop(requests?: Promise<unknown>): Promise<void>
}

export async function openInstance(settings: ServerSettings): Promise<Instance> {
  const draining = new AbortController()
  const { deps, close } = await connectDependencies(settings, draining.signal)
  try {
    const keys = new KeyRing(deps.db)
    const hasKeys = (await keys.load()).size > 0
    const functions = await loadFunctions(deps)
    let stopped: Promise<void> | undefined

    const finish = async (work: Promise<unknown>, what: string): Promise<void> => {
      const outcome = await within(settings.drainTimeoutMs, work).catch(reasonOf)
      if (outcome === LATE) deps.log.warn(`stopping without waiting longer for ${what}`)
      else if (typeof outcome === 'string') deps.log.warn({ reason: outcome }, `${what} did not stop cleanly`)
    }
    const stop = async (requests: Promise<unknown> = Promise.resolve()): Promise<void> => {
      draining.abort()
      await finish(requests, 'open requests')
      await Promise.all(functions.map((each) => finish(each.stop?.() ?? Promise.resolve(), 'background work')))
      await close()
    }
    return {
      ...createApp(deps, keys, functions),
      deps,
      hasKeys,
      async start(): Promise<void> {
        await Promise.all(functions.map((each) => each.start?.()))
      },
      async runOnce(): Promise<void> {
        for (const each of functions) await each.runOnce?.()
      },
      stop: (requests) => (stopped ??= stop(requests)),
    }
  } catch (error) {
    await close()
    throw error
  }
}
