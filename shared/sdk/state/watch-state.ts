type Variables = Map<string, unknown>

export interface StateWatcher {
  read(key: string, value: unknown): void
  assigned(key: string): void
  said(index: number, message: unknown): void
}

const WATCHER = Symbol('watcher')
const base = Map.prototype as Variables
type Watched<Target> = Target & { [WATCHER]: StateWatcher }

/** Not enumerable, so the object still compares and prints as it did. */
function hidden(methods: object): PropertyDescriptorMap {
  const descriptors = Object.getOwnPropertyDescriptors(methods) as Record<string | symbol, PropertyDescriptor>
  for (const key of Reflect.ownKeys(descriptors)) (descriptors[key] as PropertyDescriptor).enumerable = false
  return descriptors
}

function readingAll(method: (...args: never[]) => unknown): unknown {
  return function (this: Watched<Variables>, ...args: never[]): unknown {
    for (const [key, value] of entriesOf(this)) this[WATCHER].read(key, value)
    return method.apply(this, args)
  }
}

const MAP_METHODS = hidden({
  get(this: Watched<Variables>, key: string): unknown {
    const value = peek(this, key)
    this[WATCHER].read(key, value)
    return value
  },
  set(this: Watched<Variables>, key: string, value: unknown): Variables {
    this[WATCHER].assigned(key)
    return base.set.call(this, key, value)
  },
  delete(this: Watched<Variables>, key: string): boolean {
    this[WATCHER].assigned(key)
    return base.delete.call(this, key)
  },
  clear(this: Watched<Variables>): void {
    for (const key of this.keys()) this[WATCHER].assigned(key)
    base.clear.call(this)
  },
  entries: readingAll(base.entries),
  values: readingAll(base.values),
  forEach: readingAll(base.forEach),
  [Symbol.iterator]: readingAll(base.entries),
})

const ARRAY_METHODS = hidden({
  push(this: Watched<unknown[]>, ...messages: unknown[]): number {
    for (const [offset, message] of messages.entries()) this[WATCHER].said(this.length + offset, message)
    return Array.prototype.push.apply(this, messages)
  },
})

function watch<Target extends object>(target: Target, methods: PropertyDescriptorMap, watcher: StateWatcher): Target {
  return Object.defineProperties(
    Object.defineProperty(target, WATCHER, { value: watcher, configurable: true }),
    methods,
  )
}

/** Watches the map itself, not a proxy of it, because a framework keeps its own reference. */
export function watchVariables(variables: Variables, watcher: StateWatcher): Variables {
  return watch(variables, MAP_METHODS, watcher)
}

export function watchConversation(conversation: unknown[], watcher: StateWatcher): unknown[] {
  return watch(conversation, ARRAY_METHODS, watcher)
}

/** Reads a variable without the watcher hearing of it. */
export function peek(variables: Variables, key: string): unknown {
  return base.get.call(variables, key)
}

/** Reads all the variables without the watcher hearing of it. */
export function entriesOf(variables: Variables): Iterable<[string, unknown]> {
  return base.entries.call(variables)
}
