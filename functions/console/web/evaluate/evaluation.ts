import { href } from '../navigation/paths.js'

/** The topic of every answer about datasets, experiments and scorers. */
export const EVALUATION = 'evaluation'
export const POLL_MS = 1500

export const datasetHref = (dataset: string): string => href('/evaluate', { dataset })
export const experimentHref = (experiment: string): string => href('/evaluate', { experiment })
