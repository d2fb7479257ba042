/** A judgement of a run or of one of its steps. It needs a value, a label or a comment. */
export interface ScoreReport {
  /** The run. Default: the task in which the calling code runs. */
  sessionId?: string
  /** The step. Without it the score is of the whole run. */
  spanId?: string
  name: string
  /** `true` is 1 and `false` is 0. */
  value?: number | boolean
  label?: string
  comment?: string
  /** Default: `code`. */
  source?: 'human' | 'model' | 'code'
  /** Replaces the score of this run that has the same id. */
  id?: string
  /** Default: the key's name. */
  author?: string
}
