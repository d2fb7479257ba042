import { finished, Readable, type Transform } from 'node:stream'
import type { ReadableStream } from 'node:stream/web'
import { createGunzip, createInflate } from 'node:zlib'
import type { HttpBindings } from '@hono/node-server'
import type { Context } from 'hono'
import type { Route } from '../../protocol/routes/route.js'
import { reasonOf, TracewireError } from '../../runtime/errors.js'
import type { Settings } from '../../runtime/settings.js'
import type { AppEnv } from './env.js'

const DECOMPRESSORS = new Map([
  ['gzip', createGunzip],
  ['x-gzip', createGunzip],
  ['deflate', createInflate],
])

const PUBLIC_BODY_BYTES = 4 * 1024
const SMALL_BODY_BYTES = 64 * 1024
/** Less than this within the timeout is a stall, so that a trickle cannot keep an upload open. */
const PROGRESS_BYTES = 16 * 1024

function limitOf({ access, largeBody, consumes }: Route, { maxRequestBytes }: Settings): number {
  if (access === 'public') return Math.min(PUBLIC_BODY_BYTES, maxRequestBytes)
  return largeBody || consumes ? maxRequestBytes : Math.min(SMALL_BODY_BYTES, maxRequestBytes)
}

function tooLarge(limit: number, { maxRequestBytes, maxDepth }: Settings): TracewireError {
  const advice =
    limit < maxRequestBytes
      ? `This route takes JSON up to that size, which nests at most ${maxDepth} levels.`
      : 'Send less at a time, or raise TRACEWIRE_MAX_REQUEST_BYTES.'
  return new TracewireError('too_large', 'request_too_large', `The request is larger than ${limit} bytes. ${advice}`)
}

function stalled({ uploadTimeoutMs }: Settings): TracewireError {
  const message = `The upload sent under ${PROGRESS_BYTES} bytes in ${uploadTimeoutMs} ms (TRACEWIRE_UPLOAD_TIMEOUT_MS). Send it again.`
  return new TracewireError('stalled', 'upload_stalled', message)
}

/** Calls `onStall` if the wire makes too little progress. Returns the function that ends the watch. */
function watchProgress(wire: Readable, timeoutMs: number, onStall: () => void): () => void {
  let received = 0
  let check: NodeJS.Immediate | undefined
  // The instance itself may have been busy, so what waits in the socket is read before the verdict.
  const timer = setTimeout(() => {
    check = setImmediate(onStall)
  }, timeoutMs)
  const count = (chunk: Buffer): void => {
    received += chunk.length
    if (received < PROGRESS_BYTES) return
    received = 0
    clearImmediate(check)
    timer.refresh()
  }
  const stop = (): void => {
    clearTimeout(timer)
    clearImmediate(check)
    wire.off('data', count)
  }
  wire.on('data', count).once('end', stop)
  return stop
}

function wireOf(c: Context<AppEnv>): Readable {
  const incoming = (c.env as Partial<HttpBindings> | undefined)?.incoming
  if (incoming) return incoming
  return c.req.raw.body ? Readable.fromWeb(c.req.raw.body as ReadableStream) : Readable.from([])
}

function decompressorOf(c: Context<AppEnv>, limit: number): Transform | undefined {
  const encoding = c.req.header('content-encoding')?.trim().toLowerCase() || 'identity'
  if (encoding === 'identity') return undefined
  const create = DECOMPRESSORS.get(encoding)
  if (create) return create({ chunkSize: Math.min(limit, 64 * 1024) })
  const message = `Content-Encoding ${JSON.stringify(encoding)} is not supported. Use gzip or none.`
  throw new TracewireError('unsupported', 'unsupported_encoding', message)
}

/**
 * The request's body, decompressed. Keeps nothing past the route's size limit, and refuses with a retryable error
 * if the upload stalls, or while other requests fill the project's share of the instance's allowance.
 */
export async function readBody(c: Context<AppEnv>): Promise<Buffer> {
  const { settings, buffered } = c.get('guard')
  const route = c.get('route')
  const limit = limitOf(route, settings)
  if (Number(c.req.header('content-length')) > limit) throw tooLarge(limit, settings)
  // A body without a key is smaller than its headers may be. Were it counted, strangers could crowd others out.
  const project = route.access === 'public' ? undefined : c.get('principal').project
  const decompressor = decompressorOf(c, limit)
  const wire = wireOf(c)
  const plain = decompressor ? wire.pipe(decompressor) : wire

  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = []
    let size = 0
    const refuse = (error: TracewireError): void => {
      stopWatching()
      plain.off('data', keep)
      chunks.length = 0
      decompressor?.destroy()
      // The rest is read and thrown away, so that a client that is still sending gets the answer.
      wire.unpipe().resume()
      reject(error)
    }
    const keep = (chunk: Buffer): void => {
      if (size + chunk.length > limit) {
        refuse(tooLarge(limit, settings))
      } else if (project === undefined || buffered.take(project, chunk.length)) {
        size += chunk.length
        if (project !== undefined) c.set('bufferedBytes', size)
        chunks.push(chunk)
      } else {
        refuse(new TracewireError('limited', 'busy', 'Too many large requests are under way. Try again shortly.'))
      }
    }
    const broken = (error: Error): void =>
      refuse(new TracewireError('invalid', 'unreadable_body', `The body could not be read: ${reasonOf(error)}.`))
    const stopWatching = watchProgress(wire, settings.uploadTimeoutMs, () => refuse(stalled(settings)))
    plain.on('data', keep)
    if (decompressor) finished(wire, (error) => error && broken(error))
    finished(plain, (error) => {
      stopWatching()
      if (error) broken(error)
      else resolve(Buffer.concat(chunks.splice(0)))
    })
  })
}
