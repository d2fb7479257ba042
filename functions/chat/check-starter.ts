import type { Context } from 'hono'
import { TracewireError } from '../../shared/runtime/errors.js'
import { checkOrigin } from '../../shared/server/access/check-site.js'
import type { AppEnv } from '../../shared/server/http/env.js'

/**
 * Refuses a GET that another site may have caused. Such a site can make a browser send one through an image,
 * a frame or a link, and those carry no `Origin` for the server's general check to look at.
 */
export function checkStarter(c: Context<AppEnv>): void {
  const { origin, referer, accept = '', host = '', ...headers } = c.req.header()
  if (origin !== undefined) return
  if (referer !== undefined)
    checkOrigin(URL.parse(referer)?.origin ?? 'null', host, c.get('guard').settings.allowedOrigins)
  const { 'sec-fetch-site': site = 'same-origin', 'sec-fetch-dest': destination = 'empty' } = headers
  // A browser too old for those two headers still says in Accept that it is loading a page, an image or a style.
  if (site === 'same-origin' && destination === 'empty' && !/text\/(html|css)|image\//.test(accept)) return
  const message = 'A link or an embedded resource cannot start a turn. Use EventSource from an allowed origin, or POST.'
  throw new TracewireError('forbidden', 'cross_site_request', message)
}
