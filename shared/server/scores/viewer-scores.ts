import { hash } from 'node:crypto'
import type { Score } from '../../protocol/routes/scores.js'
import type { Principal, Viewer } from '../http/env.js'

/** An end user does not choose an id. They have one for each name and step, so they can replace only their own. */
export function viewerScoreId({ userId }: Viewer, { name, spanId }: Pick<Score, 'name' | 'spanId'>): string {
  return `viewer-${hash('sha256', JSON.stringify([userId, name, spanId]), 'base64url').slice(0, 22)}`
}

/** What the caller may see of a run's scores. Reviewers' and judges' remarks are not for the end user. */
export function visibleScores({ viewer }: Principal, scores: Score[]): Score[] {
  return viewer ? scores.filter((score) => score.id === viewerScoreId(viewer, score)) : scores
}
