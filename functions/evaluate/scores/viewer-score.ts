import type { NewScore } from '../../../shared/protocol/routes/scores.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { isViewersRun } from '../../../shared/server/http/authorize.js'
import type { Viewer } from '../../../shared/server/http/env.js'
import { sessionNotFound } from '../../../shared/server/http/error-response.js'
import { viewerScoreId } from '../../../shared/server/scores/viewer-scores.js'

/** An end user's score as it is saved. Throws unless the run is theirs and their token allows the name. */
export async function asViewerScore(
  { folds }: Dependencies,
  project: string,
  viewer: Viewer,
  { sessionId, spanId, name, value, label, comment }: NewScore,
): Promise<NewScore> {
  if (!viewer.canScore?.includes(name)) {
    const message = `This token may give only these scores: ${viewer.canScore?.join(', ')}.`
    throw new TracewireError('forbidden', 'forbidden', message)
  }
  const fold = await folds.get({ project, sessionId })
  const userId = fold?.session().userId
  if (!isViewersRun(viewer, { sessionId, userId })) throw sessionNotFound(sessionId)
  // Made-up steps would let one user give any number of scores.
  if (spanId !== undefined && !fold?.state.spans.index.all.some(({ id }) => id === spanId)) {
    throw new TracewireError('not_found', 'step_not_found', 'That run has no step with this spanId.')
  }
  const id = viewerScoreId(viewer, { name, spanId })
  return { id, sessionId, spanId, name, value, label, comment, source: 'human', author: userId }
}
