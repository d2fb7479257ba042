import { pipeline, Readable } from 'node:stream'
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

/** Leaving the loop early must not destroy the socket: the refusal still has to be sent over it. */
function wireChunks(c: Context<AppEnv>): AsyncIterable<Uint8Array> | Uint8Array[] {
  const incoming = (c.env as Partial<HttpBindings> | undefined)?.incoming
  if (incoming) return incoming.iterator({ destroyOnReturn: false })
  return c.req.raw.body ? (c.req.raw.body as ReadableStream<Uint8Array>).values({ preventCancel: true }) : []
}

function plainChunks(c: Context<AppEnv>): AsyncIterable<Uint8Array> | Uint8Array[] {
  const encoding = c.req.header('content-encoding')?.trim().toLowerCase() || 'identity'
  if (encoding === 'identity') return wireChunks(c)
  const create = DECOMPRESSORS.get(encoding)
  if (!create) {
    const message = `Content-Encoding ${JSON.stringify(encoding)} is not supported. Use gzip or none.`
    throw new TracewireError('unsupported', 'unsupported_encoding', message)
  }
  // A failure on either side reaches the reader through the decompressor.
  return pipeline(Readable.from(wireChunks(c)), create({ chunkSize: 64 * 1024 }), () => {})
}

/**
 * The request's body, decompressed. Stops reading at the size limit, and refuses with a retryable error
 * while other requests fill the instance's allowance.
 */
export async function readBody(c: Context<AppEnv>): Promise<Buffer> {
  const { settings, buffered } = c.get('guard')
  if (Number(c.req.header('content-length')) > settings.maxRequestBytes) throw tooLarge(settings.maxRequestBytes)
  const chunks: Uint8Array[] = []
  let size = 0
  try {
    for await (const chunk of plainChunks(c)) {
      if (size + chunk.length > settings.maxRequestBytes) throw tooLarge(settings.maxRequestBytes)
      if (!buffered.take(chunk.length)) {
        throw new TracewireError('limited', 'busy', 'Too many large requests are under way. Try again shortly.')
      }
      size += chunk.length
      c.set('bufferedBytes', size)
      chunks.push(chunk)
    }
  } catch (error) {
    if (error instanceof TracewireError) throw error
    throw new TracewireError('invalid', 'unreadable_body', `The body could not be read: ${reasonOf(error)}.`)
  }
  return Buffer.concat(chunks, size)
}
