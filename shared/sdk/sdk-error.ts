/** A failure of the SDK's own, with a `code` that is stable for programs. */
export class SdkError extends Error {
  override readonly name: string = 'TracewireError'

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message)
  }
}

/** Why a replay or a resumed run cannot go on safely. Catching it does not let the run continue. */
export class ReplayStop extends SdkError {
  override readonly name = 'ReplayStop'
}
