import { Hono } from 'hono'
import { Counter } from 'prom-client'
import { FEATURES_HEADER, IMPORT_HEADER, SHARED_MESSAGES } from '../../shared/model/events/features.js'
import { postEvents } from '../../shared/protocol/routes/events.js'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { mount } from '../../shared/server/http/mount.js'
import { readText } from '../../shared/server/http/read-json.js'
import { markImported } from './mark-imported.js'
import { mountOtlp } from './otlp/index.js'
import { readRequest } from './read-request.js'

/** HTTP and OTLP in, stream out. */
export function createIngest(deps: Dependencies): TracewireFunction {
  const routes = new Hono<AppEnv>()
  const messages = new Counter({
    name: 'tracewire_ingested_messages_total',
    help: 'Messages in the requests that POST /api/events accepted',
    labelNames: ['outcome'],
    registers: [deps.metrics],
  })

  mount(routes, postEvents, async ({ c, project }) => {
    const { sessions, accepted, rejected } = readRequest(await readText(c), deps.settings)
    if (c.req.header(IMPORT_HEADER) === 'true') await markImported(deps.db, project, sessions.keys())
    await deps.stream.publishTexts(project, sessions)
    messages.inc({ outcome: 'accepted' }, accepted)
    messages.inc({ outcome: 'rejected' }, rejected.length)
    c.header(FEATURES_HEADER, SHARED_MESSAGES)
    return { accepted, rejected }
  })
  mountOtlp(routes, deps)
  return { routes }
}
