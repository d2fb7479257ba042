import { SdkError } from '../../integration.js'

const patched = new WeakSet<object>()

type Patch = <Instance extends object, Key extends keyof Instance & string>(
  instance: Instance,
  key: Key,
  wrap: (original: Instance[Key]) => Instance[Key],
) => void

/**
 * Gives a function that replaces a method, once, in the class that first defines it. The class is found from the
 * user's own object, so it is the build that they loaded.
 */
export function patcher(framework: string): Patch {
  return (instance, key, wrap) => {
    let owner: typeof instance | undefined
    for (let at = Object.getPrototypeOf(instance ?? {}); at; at = Object.getPrototypeOf(at)) {
      if (Object.hasOwn(at, key)) owner = at
    }
    if (!owner) {
      throw new SdkError(
        'unsupported_version',
        `Tracewire needs the method ${key}, as in ${framework}, and found none.`,
      )
    }
    if (patched.has(owner[key] as object)) return
    owner[key] = wrap(owner[key])
    patched.add(owner[key] as object)
  }
}
