import type { FunctionName } from '../shared/runtime/settings.js'
import type { Instance } from './server/open-instance.js'
import type { SettingOptions } from './settings/options.js'
import { readSettings } from './settings/read-settings.js'

/** Functions for a platform that brings its own HTTP server or scheduler. */
export interface FunctionHandler {
  /** Answers one request. The first also begins the functions' background work. SSE works; WebSockets need `serve`. */
  fetch(request: Request): Promise<Response>
  /** Does the background work that is waiting, and returns. For `persist`, `retention` and `rules`. */
  runOnce(): Promise<void>
  /** Finishes the work in hand and disconnects. A later call connects again. */
  stop(): Promise<void>
}

/** The cause goes to the log and not to the caller, who has not been authenticated. */
function notReady(error: unknown): Response {
  console.error(`tracewire: ${error instanceof Error ? error.message : String(error)}`)
  const body = { error: 'Tracewire could not start; its log says why. Try again shortly.', code: 'not_ready' }
  return Response.json(body, { status: 503, headers: { 'Retry-After': '1' } })
}

/**
 * One function, or several, as a plain `fetch` handler. It connects on first use, and stays connected between calls.
 *
 * @example export default createFunction('ingest')
 */
export function createFunction(
  names: FunctionName | FunctionName[],
  options: Omit<SettingOptions, 'only'> = {},
): FunctionHandler {
  const settings = readSettings({ ...options, only: [names].flat() })
  let opening: Promise<Instance> | undefined
  let starting: Promise<Instance> | undefined

  function open(): Promise<Instance> {
    opening ??= import('./start-tracewire.js')
      .then(({ openTracewire }) => openTracewire(settings, 'share'))
      .catch((error: unknown) => {
        opening = undefined
        throw error
      })
    return opening
  }

  async function stop(): Promise<void> {
    const instance = opening?.catch(() => undefined)
    opening = undefined
    starting = undefined
    await (await instance)?.stop()
  }

  async function start(): Promise<Instance> {
    try {
      const instance = await open()
      await instance.start()
      return instance
    } catch (error) {
      await stop()
      throw error
    }
  }

  return {
    fetch(request: Request): Promise<Response> {
      starting ??= start()
      return starting.then(({ app }) => app.fetch(request, {}), notReady)
    },
    runOnce: async () => (await open()).runOnce(),
    stop,
  }
}
