const waiting = new Set<() => void>()

function runCallbacks(): void {
  const callbacks = [...waiting]
  waiting.clear()
  for (const callback of callbacks) callback()
}

/** Calls `callback` once if the process runs out of work. One listener serves every tracer. */
export function beforeExit(callback: () => void): void {
  if (!process.listeners('beforeExit').includes(runCallbacks)) process.on('beforeExit', runCallbacks)
  waiting.add(callback)
}

export function cancelBeforeExit(callback: () => void): void {
  waiting.delete(callback)
}
