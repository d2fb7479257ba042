import { finished, Readable, type Transform } from 'node:stream'
import type { ReadableStream } from 'node:stream/web'
import { createGunzip, createInflate } from 'node:zlib'
import type { HttpBindings } from '@hono/node-server'
import type { Context } from 'hono'
import { reasonOf, TracewireError } from '../runtime/errors.js'
import type { AppEnv } from './env.js'

const DECOMPRESSORS = new Map([
  ['gzip', createGunzip],
  ['x-gzip', createGunzip],
  ['deflate', createInflate],
])

function tooLarge(limit: number): TracewireError {
  const advice = 'Send less at a time, or raise TRACEWIRE_MAX_REQUEST_BYTES.'
  return new TracewireError('too_large', 'request_too_large', `The request is larger than ${limit} bytes. ${advice}`)
}

function wireOf(c: Context<AppEnv>): Readable {
  const incoming = (c.env as Partial<HttpBindings> | undefined)?.incoming
  if (incoming) return incoming
  return c.req.raw.body ? Readable.fromWeb(c.req.raw.body as ReadableStream) : Readable.from([])
}

function decompressorOf(c: Context<AppEnv>): Transform | undefined {
  const encoding = c.req.header('content-encoding')?.trim().toLowerCase() || 'identity'
  if (encoding === 'identity') return undefined
  const create = DECOMPRESSORS.get(encoding)
  if (create) return create({ chunkSize: 64 * 1024 })
  const message = `Content-Encoding ${JSON.stringify(encoding)} is not supported. Use gzip or none.`
  throw new TracewireError('unsupported', 'unsupported_encoding', message)
}

/**
 * The request's body, decompressed. Keeps nothing past the size limit, and refuses with a retryable error
 * while other requests fill the instance's allowance.
 */
export async function readBody(c: Context<AppEnv>): Promise<Buffer> {
  const { settings, buffered } = c.get('guard')
  if (Number(c.req.header('content-length')) > settings.maxRequestBytes) throw tooLarge(settings.maxRequestBytes)
  const decompressor = decompressorOf(c)
  const wire = wireOf(c)
  const plain = decompressor ? wire.pipe(decompressor) : wire

  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = []
    let size = 0
    const refuse = (error: TracewireError): void => {
      plain.off('data', keep)
      chunks.length = 0
      decompressor?.destroy()
      // The rest is read and thrown away, so that a client that is still sending gets the answer.
      wire.unpipe().resume()
      reject(error)
    }
    const keep = (chunk: Buffer): void => {
      if (size + chunk.length > settings.maxRequestBytes) {
        refuse(tooLarge(settings.maxRequestBytes))
      } else if (buffered.take(chunk.length)) {
        size += chunk.length
        c.set('bufferedBytes', size)
        chunks.push(chunk)
      } else {
        refuse(new TracewireError('limited', 'busy', 'Too many large requests are under way. Try again shortly.'))
      }
    }
    const broken = (error: Error): void =>
      refuse(new TracewireError('invalid', 'unreadable_body', `The body could not be read: ${reasonOf(error)}.`))
    plain.on('data', keep)
    if (decompressor) finished(wire, (error) => error && broken(error))
    finished(plain, (error) => (error ? broken(error) : resolve(Buffer.concat(chunks.splice(0)))))
  })
}
