import type { Experiment, VariantSummary } from '../../../shared/protocol/routes/experiments.js'
import { countOf } from '../terminal/figures.js'

export interface Thresholds {
  /** The least mean, by score. */
  min?: Map<string, number>
  maxFailed: number
  maxRegressions?: number
}

function missedScores({ scores, unscored }: VariantSummary, min: Map<string, number> = new Map()): string[] {
  return [...min].flatMap(([name, least]) => {
    const mean = Object.hasOwn(scores, name) ? scores[name] : undefined
    const missing = Object.hasOwn(unscored, name) ? unscored[name] : undefined
    if (missing) return `the scorer ${name} failed on ${countOf(missing, 'run')}`
    if (mean === undefined) return `no run has a value for ${name}`
    return mean < least ? `${name} is ${Number(mean.toPrecision(6))}, below ${least}` : []
  })
}

/** Why an experiment does not pass, or nothing. The baseline is judged only if it is the only variant. */
export function judgeExperiment(
  { status, variants }: Experiment,
  { min, maxFailed, maxRegressions }: Thresholds,
): string[] {
  if (status === 'cancelled') return ['The experiment was cancelled.']
  return variants.slice(variants.length > 1 ? 1 : 0).flatMap((variant) => {
    const { name, failed, regressions } = variant
    const misses = missedScores(variant, min)
    if (failed > maxFailed) misses.push(`${countOf(failed, 'run')} failed or stopped, and --max-failed is ${maxFailed}`)
    if (maxRegressions !== undefined && regressions > maxRegressions) {
      misses.push(`${countOf(regressions, 'regression')}, and --max-regressions is ${maxRegressions}`)
    }
    return misses.map((miss) => `${name}: ${miss}.`)
  })
}
