const waiting = new Set<() => void>()

function giveLastChances(): void {
  const chances = [...waiting]
  waiting.clear()
  for (const chance of chances) chance()
}

/** Calls `chance` once if the process runs out of work. One listener serves every tracer. */
export function beforeExit(chance: () => void): void {
  if (!process.listeners('beforeExit').includes(giveLastChances)) process.on('beforeExit', giveLastChances)
  waiting.add(chance)
}

export function cancelBeforeExit(chance: () => void): void {
  waiting.delete(chance)
}
