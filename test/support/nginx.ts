import { chmodSync, copyFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { freePort } from '../../infra/embedded/free-port.js'
import { findOnPath } from '../../infra/embedded/nats-binary.js'
import { spawnTethered } from '../../infra/embedded/tethered-process.js'
import { ROOT } from './spawn-script.js'
import { tempFolder } from './temp-folder.js'
import { until } from './until.js'

/** Undefined where nginx is not installed: `test.skipIf(!NGINX)`. */
export const NGINX = findOnPath('nginx', `${process.env.PATH}:/usr/sbin`)

/** nginx in front of these ports, with the configuration that is shipped, or with another `nginx.conf` beside its two includes. */
export async function startNginx(ports: number[], config = join(ROOT, 'infra/deploy/nginx/nginx.conf')) {
  if (!NGINX) throw new Error('nginx is not installed')
  const folder = tempFolder()
  const port = await freePort()
  // Started by root, its workers run as another user.
  chmodSync(folder, 0o755)
  copyFileSync(config, join(folder, 'nginx.conf'))
  writeFileSync(join(folder, 'listen.conf'), `listen 127.0.0.1:${port};\n`)
  writeFileSync(join(folder, 'instances.conf'), ports.map((to) => `server 127.0.0.1:${to} fail_timeout=2s;\n`).join(''))
  const logFile = join(folder, 'nginx.log')
  const args = ['-p', folder, '-c', join(folder, 'nginx.conf'), '-e', 'stderr', '-g', 'daemon off;']
  const { stop } = await spawnTethered(NGINX, args, { logFile, stopSignal: 'TERM' })
  const url = `http://127.0.0.1:${port}`
  await until(() => fetch(`${url}/metrics`), `nginx (see ${logFile})`)
  return { url, port, logFile, stop }
}
