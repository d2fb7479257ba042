/** Hears of a stream's parts before its reader does. */
export interface StreamWatcher<Part> {
  /** The part is passed on when this has settled. */
  part(part: Part): Promise<void> | undefined
  end(): Promise<void>
  fail(error: unknown): Promise<void>
}

/**
 * Passes a stream on, reading it as fast as it comes. Eko walks away from a stream when a callback throws, and reads
 * only as fast as callbacks return; this way every call still ends, with its usage and the model's own timing.
 */
export function relayStream<Part>(source: ReadableStream<Part>, watcher: StreamWatcher<Part>): ReadableStream<Part> {
  const reader = source.getReader()
  let cancelled = false
  let pumped: Promise<{ error: unknown } | undefined>

  async function pump(controller: ReadableStreamDefaultController<Part>): Promise<void> {
    for (let next = await reader.read(); !next.done; next = await reader.read()) {
      await watcher.part(next.value)
      if (!cancelled) controller.enqueue(next.value)
    }
    if (cancelled) throw new Error('The model did not answer in time')
    await watcher.end()
    controller.close()
  }

  return new ReadableStream<Part>(
    {
      start(controller): void {
        pumped = pump(controller).then(
          () => undefined,
          (error: unknown) => watcher.fail(error).then(() => ({ error })),
        )
      },
      async pull(controller): Promise<void> {
        const failure = await pumped
        // An error empties the queue, so it waits for the pull that follows the last part.
        if (failure && controller.desiredSize === 0) controller.error(failure.error)
      },
      cancel(reason): Promise<void> {
        cancelled = true
        return reader.cancel(reason)
      },
    },
    { highWaterMark: 0 },
  )
}
