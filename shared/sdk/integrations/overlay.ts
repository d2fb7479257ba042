/** An object with some members replaced. Its other methods keep their `this`, and so their private fields. */
export function overlay<Target extends object>(target: Target, members: object): Target {
  return new Proxy(target, {
    get(_, key): unknown {
      if (Object.hasOwn(members, key)) return Reflect.get(members, key)
      const value: unknown = Reflect.get(target, key)
      return typeof value === 'function' && key !== 'constructor' ? value.bind(target) : value
    },
  })
}
