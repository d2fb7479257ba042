/** `node:crypto`, as far as the SDK uses it. Web Crypto's hashes cannot be had without an `await`. */
import { sha256 } from '@noble/hashes/sha2.js'
import { Buffer } from './globals.js'

type Encoding = 'hex' | 'base64url'

const encoder = new TextEncoder()

function encode(bytes: Uint8Array, encoding: Encoding): string {
  if (encoding === 'hex') return Buffer.from(bytes).toString('hex')
  return Buffer.from(bytes).toString('base64').replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '')
}

class Hash {
  constructor(private readonly state = sha256.create()) {}

  update(text: string): this {
    this.state.update(encoder.encode(text))
    return this
  }

  copy(): Hash {
    return new Hash(this.state.clone())
  }

  digest(encoding: Encoding | 'buffer'): string | Buffer {
    return encoding === 'buffer' ? Buffer.from(this.state.digest()) : encode(this.state.digest(), encoding)
  }
}

export function createHash(_algorithm: 'sha256'): Hash {
  return new Hash()
}

export function hash(algorithm: 'sha256', text: string, encoding: Encoding | 'buffer' = 'hex'): string | Buffer {
  return createHash(algorithm).update(text).digest(encoding)
}

export function randomBytes(size: number): { toString(encoding: Encoding): string } {
  const bytes = crypto.getRandomValues(new Uint8Array(size))
  return { toString: (encoding) => encode(bytes, encoding) }
}

/** `crypto.randomUUID` is missing from a page that is served over plain HTTP. */
export function randomUUID(): string {
  return randomBytes(16)
    .toString('hex')
    .replace(/^(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-8$4-')
}
