import { setImmediate as nextTurn } from 'node:timers/promises'

interface Place {
  order: number
  released: Promise<void>
}

const queues = new WeakMap<object, Set<Place>>()

/**
 * Lets injected commands that are under way together finish in the order in which they first did. Code that
 * collects parallel results as they come, and writes to one variable, then end up as in the recording.
 */
export async function inCommitOrder<Result>(
  task: object,
  order: number,
  prepare: () => Promise<void>,
  finish: () => Result,
): Promise<Result> {
  const queue = queues.get(task) ?? new Set()
  let release = (): void => {}
  const place: Place = {
    order,
    released: new Promise((resolve) => {
      release = resolve
    }),
  }
  queues.set(task, queue.add(place))
  try {
    await prepare()
    for (;;) {
      // The turn lets the caller of the one before go on, and perhaps make a call that comes earlier still.
      await nextTurn()
      const earlier = [...queue].filter((other) => other.order < order)
      if (earlier.length === 0) return finish()
      await Promise.all(earlier.map(({ released }) => released))
    }
  } finally {
    queue.delete(place)
    release()
  }
}
