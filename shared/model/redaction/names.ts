/** `token` alone is a model's word, so only names that say what kind of token it is count. */
const TOKEN_KINDS = 'access|refresh|auth|api|bearer|session|security|private|bot|github|gitlab|slack|npm'

/** How the name of a credential ends, as a pattern that ignores case. */
export const NAMES = [
  '(?:api|secret|access|private|signing|subscription)[_-]?key',
  `(?:${TOKEN_KINDS})[_-]?token`,
  'secret|password|passwd|passphrase|authorization',
].join('|')

const SECRET_KEY = new RegExp(`(?:${NAMES})$|^(?:(?:set-)?cookie|id_?token|(?:db|smtp)_?pass)$`, 'i')
const SECRET_HEADER = /^(?:(?:proxy-)?authorization|(?:x-[\w-]*)?api-key)$/i

/** Whether the value of a key with this name is a credential. */
export function isSecretKey(key: string): boolean {
  return key.length > 5 && SECRET_KEY.test(key)
}

/** Whether a `[name, value]` pair that starts with this is a header that holds a credential. */
export function isSecretHeader(name: unknown): boolean {
  return typeof name === 'string' && name.length < 64 && SECRET_HEADER.test(name)
}
