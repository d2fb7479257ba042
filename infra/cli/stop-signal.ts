/** The exit code of a command that Ctrl-C ended at once. */
export const EXIT_INTERRUPTED = 130

/** npm passes on the Ctrl-C that the terminal has already sent, so one press arrives twice. */
const ECHO_MS = 1000
const PARENT_CHECK_MS = 250

/**
 * Resolves when the process is asked to stop. Asking again ends it at once; the embedded servers then shut down
 * by themselves. Call it before starting anything, so that an early Ctrl-C is orderly too.
 */
export function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    let first: number | undefined
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
      process.on(signal, () => {
        first ??= Date.now()
        if (Date.now() - first > ECHO_MS && signal === 'SIGINT') process.exit(EXIT_INTERRUPTED)
        resolve()
      })
    }
    // Killing `npm start` outright is meant for the server, though only npm gets the signal.
    const { npm_package_name: name, npm_lifecycle_event: script } = process.env
    if (name !== 'tracewire' || (script !== 'start' && script !== 'demo')) return
    const parent = process.ppid
    setInterval(() => process.ppid !== parent && resolve(), PARENT_CHECK_MS).unref()
  })
}
