import { randomInt } from 'node:crypto'
import { createServer } from 'node:net'

export const LOOPBACK = '127.0.0.1'

/** The error that listening on an address would give, if any. */
function listenError(port: number, host = LOOPBACK): Promise<NodeJS.ErrnoException | undefined> {
  return new Promise((resolve) => {
    const probe = createServer((socket) => socket.destroy())
    probe.once('error', resolve)
    probe.listen(port, host, () => probe.close(() => resolve(undefined)))
  })
}

/**
 * A free loopback port: `preferred` if it can be had. Others come from below the range that the system gives to
 * outgoing connections, so a port is still free when its server restarts.
 */
export async function freePort(preferred?: number): Promise<number> {
  for (let port = preferred ?? randomInt(12_000, 32_000); ; port = randomInt(12_000, 32_000)) {
    const error = await listenError(port)
    if (!error) return port
    if (error.code !== 'EADDRINUSE') throw error
  }
}
