import type { Report } from '../../model/replay/events.js'
import { didYouMean } from '../../model/replay/near-name.js'
import type { RecordedCommand } from '../../model/snapshot/recording.js'
import type { ReplayJob } from '../../protocol/jobs/replay-job.js'
import { type Call, type Decision, newCallId } from './decision.js'

const MAX_WARNINGS = 50

/** What the tasks of one replay came across, for its report. */
export class ReplayNotes {
  /** The keys of `toolResults` that gave a result. */
  readonly supplied = new Set<string>()
  readonly #warnings = new Set<string>()
  readonly #called = new Set<string>()
  readonly #ran = new Set<string>()
  readonly #injected = new Set<string>()
  #askedModel = false
  /** The latest call, if it was a tool that got its recorded error. */
  #failedAgain?: string
  #stop: Omit<Report, 'warnings'> = {}

  warn(warning: string): void {
    if (this.#warnings.size < MAX_WARNINGS) this.#warnings.add(warning)
  }

  decided({ kind, name, hostedTools = [] }: Call, decision: Decision): void {
    for (const tool of hostedTools) this.#called.add(tool.name)
    const failed = kind !== 'llm' && decision.action === 'inject' && decision.outcome.error !== undefined
    this.#failedAgain = failed ? name : undefined
    if (kind === 'llm') this.#askedModel = true
    else {
      this.#called.add(name)
      if (decision.action === 'run') this.#ran.add(name)
      else if (!decision.supplied) this.#injected.add(name)
    }
  }

  /** @param due The record to compare the call with. */
  stopped(call: Call, due?: RecordedCommand): void {
    if (this.#stop.stoppedAt) return
    const { name, nodeId } = call
    const kind = call.kind === 'llm' ? 'model' : 'tool'
    if (kind === 'tool') this.#called.add(name)
    const stoppedAt = {
      id: newCallId(call),
      kind,
      name,
      nodeId,
      args: kind === 'tool' ? call.input() : undefined,
    } as const
    this.#stop = { stoppedAt, divergence: due && { commandId: due.id, input: call.input() } }
  }

  /** @param completed Whether every call has been seen. Of a replay that failed, only unknown names are reported. */
  report(job: ReplayJob, completed: boolean): Report {
    const { toolResults = {}, rerunTools = [], allowTools = [], recording } = job
    const tools = recording.commands.filter(({ kind }) => kind !== 'llm')
    const names = new Set([...this.#called, ...tools.flatMap(({ name }) => name ?? [])])
    const known = new Set([...names, ...tools.flatMap(({ id, toolCallId }) => [id, toolCallId])])
    const unmatched = (field: string, given: string[], matched: ReadonlySet<string>): string[] =>
      given
        .filter((name) => !matched.has(name) && (completed || !known.has(name)))
        .map((name) => {
          const hint = known.has(name) ? '' : didYouMean(name, names)
          return `${field} has ${JSON.stringify(name)}, which applied to no call.${hint}`
        })
    const neverRun = allowTools
      .filter((name) => completed && this.#injected.has(name) && !this.#ran.has(name) && !rerunTools.includes(name))
      .map((name) => `${JSON.stringify(name)} was injected from the record. To run it, name it in rerunTools too.`)
    const editsModel = job.fresh || job.steps.some((step) => (step.model ?? step.systemPrompt) !== undefined)
    const warnings = [
      ...unmatched('toolResults', Object.keys(toolResults), this.supplied),
      ...unmatched('rerunTools', rerunTools, this.#ran),
      ...unmatched('allowTools', allowTools, this.#called),
      ...neverRun,
      ...(this.#failedAgain === undefined || this.#stop.stoppedAt
        ? []
        : [
            `The last call, of ${JSON.stringify(this.#failedAgain)}, got its recorded error. To run it, name it in rerunTools.`,
          ]),
      ...(completed && editsModel && !this.#askedModel
        ? ['The replay called no model, so model, systemPrompt and fresh applied to nothing.']
        : []),
      ...this.#warnings,
    ]
    return { warnings: warnings.slice(0, MAX_WARNINGS), ...this.#stop }
  }
}
