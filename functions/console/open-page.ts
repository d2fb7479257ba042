import { randomBytes } from 'node:crypto'
import { readTemplate } from './built-files.js'
import { escapeHtml } from './escape.js'
import { BASE_PATH_SLOT, CONTENT_SLOT, NONCE_SLOT, TITLE_SLOT } from './page-slots.js'

/** Stands in for the built page, so that server-rendered content is served even without the console. */
const UNBUILT = `<!doctype html><html lang="en"><head><meta charset="utf-8">${TITLE_SLOT}</head><body>
<p>The console is not built. Run <code>npm run build</code> and reload this page. The API works without it.</p>
${CONTENT_SLOT}</body></html>`

/** One response's page, split where server-rendered content goes. */
export interface Page {
  isBuilt: boolean
  nonce: string
  start: string
  end: string
  headers: Record<string, string>
}

/** Allows this server's own files and inline images, and no script or style that lacks the nonce. */
function securityPolicy(nonce: string): string {
  return [
    "default-src 'none'",
    `script-src 'self' 'nonce-${nonce}'`,
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self' data:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'self'",
    // A page that approves risky tools must not be laid under another site's buttons.
    "frame-ancestors 'none'",
  ].join('; ')
}

/** Prepares the console's page with a fresh nonce, for a server that is reached under `basePath`. */
export async function openPage(basePath: string, title = 'Tracewire'): Promise<Page> {
  const template = await readTemplate()
  const nonce = randomBytes(18).toString('base64url')
  const [start = '', end = ''] = (template ?? UNBUILT)
    .replaceAll(NONCE_SLOT, nonce)
    .replaceAll('"./assets/', `"${basePath}/assets/`)
    .replace(BASE_PATH_SLOT, `$&${basePath}`)
    .split(CONTENT_SLOT)
  return {
    isBuilt: template !== undefined,
    nonce,
    // A replacement given as text would expand the `$&` in a title.
    start: start.replace(TITLE_SLOT, () => `<title>${escapeHtml(title)}</title>`),
    end,
    headers: {
      'Content-Type': 'text/html; charset=utf-8',
      'Content-Security-Policy': securityPolicy(nonce),
      'Cache-Control': 'no-store',
      // The address may hold a viewer token.
      'Referrer-Policy': 'same-origin',
      'X-Content-Type-Options': 'nosniff',
    },
  }
}
