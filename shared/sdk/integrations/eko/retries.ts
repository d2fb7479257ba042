import type { ErrorReport, Scope } from '../../integration.js'

/** Holds the failures of calls until it is known whether trying again helped, and then reports them with that. */
export class Retries {
  readonly #failures = new Map<string, unknown[]>()

  constructor(
    private readonly scope: Pick<Scope, 'error'>,
    private readonly kind: ErrorReport = {},
  ) {}

  /** @param key The same for every attempt at one call. */
  failed(key: string, error: unknown): void {
    this.#failures.set(key, [...(this.#failures.get(key) ?? []), error])
  }

  succeeded(key: string, fallbackAction?: string): void {
    this.#report(key, true, fallbackAction)
  }

  /** No more attempts will come. */
  giveUp(): void {
    for (const key of [...this.#failures.keys()]) this.#report(key, false)
  }

  #report(key: string, retrySuccess: boolean, fallbackAction?: string): void {
    const errors = this.#failures.get(key) ?? []
    this.#failures.delete(key)
    const retryCount = retrySuccess ? errors.length : errors.length - 1
    if (retryCount < 1) return
    const report = {
      ...this.kind,
      recoverable: retrySuccess,
      autoRetry: true,
      retryCount,
      retrySuccess,
      fallbackAction,
    }
    for (const error of errors) this.scope.error(error, report)
  }
}
