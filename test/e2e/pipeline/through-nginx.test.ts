import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { NGINX, startNginx, startStack, tempFolder, until } from '../../support/index.js'
import { numbered, numbersOf, post, sessionUrl, watch } from './talk.js'

if (!NGINX) console.warn('nginx is not installed, so the test of SSE through nginx is skipped.')

/** Nothing for streaming is set. Only the read timeout is cut from a minute to two seconds, and the heartbeat with it. */
const PLAIN_PROXY = `pid nginx.pid; events {}
http {
  access_log off;
  ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`).join(' ')}
  upstream tracewire { include instances.conf; }
  server { include listen.conf; location / { proxy_pass http://tracewire; proxy_set_header Host $host; proxy_read_timeout 2s; } }
}`

it.skipIf(!NGINX)('delivers one event at once through a default nginx, and stays up through silence', async () => {
  const stack = await startStack({ heartbeatMs: 250, only: ['ingest', 'gateway'] })
  const config = join(tempFolder(), 'nginx.conf')
  writeFileSync(config, PLAIN_PROXY)
  const nginx = await startNginx([Number(new URL(stack.url).port)], config)
  try {
    const viewer = await watch(`${sessionUrl(nginx.url, 'quiet')}/stream`)
    await post(nginx.url, numbered('quiet', 1, 1))
    // Heartbeats would need over a minute to fill nginx's buffer, which is longer than this waits.
    await until(() => viewer.events.length === 1, 'the event', 30_000)
    const heard = viewer.comments
    await until(() => viewer.comments > heard + 12 || viewer.ended)
    await post(nginx.url, numbered('quiet', 2, 2))
    await until(() => viewer.events.length === 2 || viewer.ended)
    expect([viewer.ended, numbersOf(viewer.events)]).toEqual([false, [1, 2]])
    viewer.close()
  } finally {
    await nginx.stop()
    await stack.stop()
  }
})
