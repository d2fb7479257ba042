import type { Fields } from '../model/trace/fields.js'
import { MAX_COMMENT_LENGTH, type NewScore, newScoreSchema } from './routes/scores.js'

/** Checks a score from an emitter, a file or an agent. Nobody is there to shorten a long comment, so it is cut. */
export function readForeignScore(fields: Fields): NewScore | { error: string } {
  const { comment } = fields
  const cut = typeof comment === 'string' ? comment.slice(0, MAX_COMMENT_LENGTH) : comment
  const { data, error } = newScoreSchema.safeParse({ ...fields, comment: cut })
  return data ?? { error: error.issues.map(({ path, message }) => `${path.join('.')} ${message}`.trim()).join('; ') }
}
