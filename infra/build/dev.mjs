// `npm run dev`: the server from its source, restarted on every change, and the console from Vite in front of it.
import { spawn } from 'node:child_process'
import { createServer } from 'vite'
import { stopSignal } from '../cli/stop-signal.js'
import { readSettings } from '../settings/read-settings.js'

const stopped = stopSignal()
const api = { target: `http://127.0.0.1:${readSettings().port}`, ws: true }
const vite = await createServer({
  configFile: 'functions/console/vite.config.ts',
  server: { host: '127.0.0.1', proxy: { '^/(api/|v1/|ws\\b|healthz|readyz|metrics|openapi)': api } },
})
await vite.listen()
console.log(`The console, reloaded on every change, is on ${vite.resolvedUrls.local[0]}`)

// In a process group of its own: a second signal, from the terminal, would make tsx kill the server outright.
const watcher = spawn('tsx', ['watch', '--clear-screen=false', 'infra/cli/main.ts', 'serve'], {
  stdio: ['ignore', 'inherit', 'inherit'],
  detached: true,
})
watcher.once('exit', () => vite.close())
await stopped
watcher.kill()
