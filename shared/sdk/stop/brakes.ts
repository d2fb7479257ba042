import { readUsage } from '../../model/trace/usage.js'
import { CONTINUE_RUN, refusalToContinue, type StopRequest } from '../../protocol/routes/stops.js'
import { reasonOf } from '../../runtime/errors.js'
import { pause } from '../../runtime/waiting.js'
import type { Denial } from '../api/calls.js'
import type { Budget } from '../api/options.js'
import type { CommandBrakes, CommandTask, LiveCommand } from '../commands/context.js'
import { markWaiting } from '../commands/pass-gate.js'
import { SdkError } from '../sdk-error.js'
import { Allowance } from './allowance.js'
import { RunStopped } from './run-stopped.js'

/** A stream that is opened and never read does not end, and must not hold other calls back for ever. */
const RESERVED_WAIT_MS = 60_000

interface Question {
  id: string
  text: string
  /** What the run stops with unless it is approved. */
  code: 'stopped' | 'budget_exceeded'
  why: string
}

/** Holds a run's next live command back, or stops the run, for its budget and for requests from Tracewire. */
export class Brakes implements CommandBrakes {
  readonly allowance?: Allowance
  readonly #questions: Question[] = []
  readonly #counted = new Set<LiveCommand>()
  readonly #awaitingTokens = new Set<() => void>()
  #asking?: Promise<void>
  #warned = false

  constructor(
    private readonly task: CommandTask,
    budget: Budget | undefined,
  ) {
    this.allowance = budget && new Allowance(budget)
  }

  hear({ id, action, reason }: StopRequest): void {
    if (action === 'stop') this.task.stop(new RunStopped('stopped', reason))
    else this.#questions.push({ id, text: reason, code: 'stopped', why: reason })
  }

  admit(command: LiveCommand): Promise<void> | undefined {
    const wait = this.#tryToAdmit(command, true)
    return wait && this.#hold(command, wait)
  }

  settle(command: LiveCommand, usage: unknown, answered: boolean): void {
    if (!this.allowance || !this.#counted.delete(command)) return
    const tokens = readUsage(usage)?.totalTokens
    this.allowance.endCall(tokens ?? (answered ? 0 : undefined))
    for (const wake of this.#awaitingTokens) wake()
    if (!answered || usage !== undefined || this.allowance.budget.tokens === undefined || this.#warned) return
    this.#warned = true
    const message = `"${command.spec.name}" reported no usage, so budget.tokens cannot count it. Set budget.modelCalls too.`
    this.task.wiring.report(new SdkError('usage_unknown', message))
  }

  async #hold(command: LiveCommand, first: Promise<unknown>): Promise<void> {
    const patientUntil = performance.now() + RESERVED_WAIT_MS
    markWaiting(command, 1)
    try {
      let wait: Promise<unknown> | undefined = first
      while (wait) {
        await wait
        command.checkNotStopped()
        wait = this.#tryToAdmit(command, performance.now() < patientUntil)
      }
    } finally {
      markWaiting(command, -1)
    }
  }

  /** Checks and counts in one step, so that parallel calls cannot all pass one check. Else gives what to wait for. */
  #tryToAdmit(command: LiveCommand, patient: boolean): Promise<unknown> | undefined {
    if (this.#asking) return this.#asking
    const question = this.#questions.shift()
    if (question) return this.#pause(question)
    const { allowance, task } = this
    if (!allowance) return undefined
    const isModelCall = command.spec.kind === 'llm'
    const exceeded = allowance.exceeded(isModelCall)
    if (exceeded) {
      const code = 'budget_exceeded'
      const why = `The run has used its budget of ${exceeded}.`
      const text = `${why} Allow as much again?`
      if (allowance.budget.onExceeded === 'ask') return this.#pause({ id: task.wiring.nextId(), text, code, why })
      task.stop(new RunStopped(code, why))
      return Promise.resolve()
    }
    if (!isModelCall) return undefined
    if (patient && allowance.isReserved && !this.#isInModelCall(command)) return this.#callEnded()
    allowance.beginCall()
    this.#counted.add(command)
    return undefined
  }

  #isInModelCall({ parent }: LiveCommand): boolean {
    let outer = parent
    while (outer && outer.spec.kind !== 'llm') outer = outer.parent
    return outer !== undefined
  }

  async #callEnded(): Promise<void> {
    const woken = new AbortController()
    const wake = (): void => woken.abort()
    this.#awaitingTokens.add(wake)
    this.task.signal.addEventListener('abort', wake, { signal: woken.signal })
    await pause(RESERVED_WAIT_MS, woken.signal)
    this.#awaitingTokens.delete(wake)
    wake()
  }

  /** Every command waits for the one question. */
  #pause(question: Question): Promise<void> {
    this.allowance?.markWaiting(1)
    this.#asking = this.#ask(question)
      .catch((error: unknown) => `Nobody could be asked: ${reasonOf(error)}`)
      .then((refusal) => {
        if (refusal) this.task.stop(new RunStopped(question.code, `${question.why} ${refusal}`))
        else if (question.code === 'budget_exceeded') this.allowance?.renew()
        this.allowance?.markWaiting(-1)
        this.#asking = undefined
      })
    return this.#asking
  }

  /** Raises an ordinary confirmation. Gives the refusal, if it is not approved. */
  async #ask({ id, text }: Question): Promise<string | undefined> {
    const { task } = this
    task.channel.record()
    await task.channel.acknowledged(task.channel.lostVital)
    const tool = { name: CONTINUE_RUN, args: {}, riskLevel: 'medium' as const, confirmation: { preview: () => text } }
    const verdict = await task.setup.gate({ task, callKey: id, tool, risky: true })
    await verdict.settle?.(verdict.status === 'denied' ? undefined : 'succeeded')
    return verdict.status === 'denied' ? refusalToContinue(verdict.result as Denial) : undefined
  }
}
