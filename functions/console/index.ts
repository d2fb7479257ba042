import { type Context, Hono, type MiddlewareHandler } from 'hono'
import { compress } from 'hono/compress'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { getTracePage } from '../../shared/protocol/routes/console.js'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import { basePathOf } from '../../shared/server/http/base-path.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { mount } from '../../shared/server/http/mount.js'
import { streamBody } from '../../shared/server/http/send-json.js'
import { readAsset } from './built-files.js'
import { openPage } from './open-page.js'
import { readRun } from './read-run.js'
import { tracePage } from './trace-page.js'

const VIEWS = ['/', '/runs', '/runs/:id', '/usage', '/inbox', '/chat', '/compare', '/evaluate', '/settings']

/** The page holds no data, so it needs no key: the app asks for one when the API does. */
async function servePage(c: Context<AppEnv>, status: ContentfulStatusCode = 200): Promise<Response> {
  const page = await openPage(basePathOf(c))
  return c.body(page.start + page.end, page.isBuilt || status !== 200 ? status : 503, page.headers)
}

/** Where a person in a browser would get one of these statuses as JSON, gives them the console's page for it. */
function pageFor(statuses: ContentfulStatusCode[], applies: (path: string) => boolean): MiddlewareHandler<AppEnv> {
  return async (c, next) => {
    await next()
    const status = statuses.find((each) => each === c.res.status)
    if (status && c.req.header('accept')?.includes('text/html') && applies(c.req.path)) {
      c.res = await servePage(c, status)
    }
  }
}

/** The web pages. */
export function createConsole(deps: Dependencies): TracewireFunction {
  const routes = new Hono<AppEnv>()
  for (const path of VIEWS) routes.get(path, (c) => servePage(c))

  routes.get('/assets/:name', compress(), async (c) => {
    const asset = await readAsset(c.req.param('name'))
    if (!asset) return c.notFound()
    // A file's name holds the hash of its content.
    return c.body(asset.body, 200, {
      'Content-Type': asset.type,
      'Cache-Control': 'public, max-age=31536000, immutable',
      'X-Content-Type-Options': 'nosniff',
      Vary: 'Accept-Encoding',
    })
  })

  routes.get(
    getTracePage.path,
    pageFor([401, 404], () => true),
  )
  mount(routes, getTracePage, async ({ c, params, session }) => {
    const run = await readRun(deps, await session(params.id))
    const page = await openPage(basePathOf(c), `${run.fold.sessionId} · Tracewire`)
    return new Response(await streamBody(tracePage(page, run)), { headers: page.headers })
  })

  routes.use(pageFor([404], (path) => !/^\/(api|v1|assets)\//.test(path)))
  return { routes }
}
