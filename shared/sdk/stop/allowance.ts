import { z } from 'zod'
import type { Budget } from '../api/options.js'
import { SdkError } from '../sdk-error.js'

export const budgetSchema = z.strictObject({
  modelCalls: z.int().min(1).optional(),
  tokens: z.int().min(1).optional(),
  durationMs: z.number().positive().optional(),
  onExceeded: z.enum(['stop', 'ask']).optional(),
})

/** A run's budget over its tracer's, field by field. Throws an error that names a field which is wrong. */
export function readBudget(ofTracer: Budget | undefined, ofRun: unknown): Budget | undefined {
  if (ofRun === undefined) return ofTracer
  const { data, error } = budgetSchema.safeParse(ofRun)
  if (data) return { ...ofTracer, ...Object.fromEntries(Object.entries(data).filter(([, set]) => set !== undefined)) }
  const problems = error.issues.map(({ path, message }) => `${['budget', ...path].join('.')}: ${message}`)
  throw new SdkError('invalid_options', problems.join('; '))
}

const count = (amount: number, unit: string): string =>
  `${amount.toLocaleString('en')} ${unit}${amount === 1 ? '' : 's'}`

/** What a run has used of its budget since it began, or was last allowed to go on. */
export class Allowance {
  #calls = 0
  #tokens = 0
  #inFlight = 0
  #largestCall?: number
  #since = performance.now()
  #waits = 0
  #waitingSince = 0

  constructor(readonly budget: Budget) {}

  /** The part of the budget that forbids the next command, in words. Only time forbids a tool. */
  exceeded(isModelCall: boolean): string | undefined {
    const { modelCalls = Infinity, tokens = Infinity, durationMs = Infinity } = this.budget
    if (isModelCall && this.#calls >= modelCalls) return count(modelCalls, 'model call')
    if (isModelCall && this.#tokens >= tokens) return count(tokens, 'token')
    const now = this.#waits > 0 ? this.#waitingSince : performance.now()
    return now - this.#since >= durationMs ? count(durationMs / 1000, 'second') : undefined
  }

  /** Whether the calls under way may use up the tokens, each being as large as the largest so far. */
  get isReserved(): boolean {
    const { tokens } = this.budget
    if (tokens === undefined || this.#inFlight === 0) return false
    return this.#tokens + this.#inFlight * (this.#largestCall ?? tokens) >= tokens
  }

  beginCall(): void {
    this.#calls++
    this.#inFlight++
  }

  endCall(tokens: number | undefined): void {
    this.#inFlight--
    if (tokens === undefined) return
    this.#tokens += tokens
    this.#largestCall = Math.max(this.#largestCall ?? 0, tokens)
  }

  /** Time does not count while the run waits for a person. */
  markWaiting(by: 1 | -1): void {
    if (this.#waits === 0) this.#waitingSince = performance.now()
    this.#waits += by
    if (this.#waits === 0) this.#since += performance.now() - this.#waitingSince
  }

  renew(): void {
    this.#calls = this.#tokens = 0
    this.#since = this.#waitingSince = performance.now()
  }
}
