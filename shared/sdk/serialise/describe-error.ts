export interface ErrorFields {
  name?: string
  message: string
  code?: string
  stack?: string
}

/** What the trace shows of anything that was thrown. Never throws. */
export function describeError(error: unknown, withStack = false): ErrorFields {
  try {
    if (typeof error !== 'object' || error === null) return { message: String(error) }
    const { name, message, code, stack } = error as Record<string, unknown>
    return {
      name: typeof name === 'string' ? name : undefined,
      message: typeof message === 'string' ? message : JSON.stringify(error),
      code: typeof code === 'string' || typeof code === 'number' ? String(code) : undefined,
      stack: withStack && typeof stack === 'string' ? stack : undefined,
    }
  } catch {
    return { message: 'An error that could not be read' }
  }
}
