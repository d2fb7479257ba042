import { digestOf } from '../../model/snapshot/call-key.js'
import { isRecord } from '../../model/snapshot/snapshot.js'
import type { ModelCall, ModelReport, ModelRequest } from '../api/calls.js'
import type { IntegrationModelRequest, OpenModelCall, ReplayEdits } from '../api/integration.js'
import type { Awaitable } from '../api/task.js'
import { DeltaFilter } from '../serialise/delta-filter.js'
import { Prompt } from '../serialise/prompt.js'
import { Serialised, serialise } from '../serialise/serialise.js'
import { refuse } from '../stop/run-stopped.js'
import { Command, type Ending, fromRecord } from './command.js'
import type { CommandScope } from './context.js'
import { inFrame } from './context.js'
import { failed, inject, succeeded } from './endings.js'

type Kind = 'text' | 'thinking'

/** The prompt as the trace shows it: one list, led by the system prompt. */
function promptOf({ system, messages }: ModelRequest): unknown {
  if (system === undefined) return messages
  const rest = Array.isArray(messages) ? messages : messages === undefined ? [] : [{ role: 'user', content: messages }]
  return [{ role: 'system', content: system }, ...rest]
}

/** One call of a model, from the decision to make it to its commit. */
class ModelCommand<Result> {
  readonly injected = false
  readonly command: Command
  readonly #filters = new Map<Kind, DeltaFilter>()
  #prompt?: Prompt | Serialised
  #ended = false

  constructor(
    private readonly scope: CommandScope,
    private readonly request: IntegrationModelRequest,
  ) {
    const { provider, model, match, durable, hostedTools } = request
    const digest = (): string => {
      const { channel } = scope.task
      const lead = `${provider} `
      if (match !== undefined) return channel.requests.digestRequest(lead, match)
      const matched = this.#messages()
      return matched instanceof Prompt ? channel.prompts.digest(lead, matched) : digestOf(lead + matched.json)
    }
    const spec = { name: model ?? '', input: { provider, model }, digest, durable, hostedTools }
    this.command = new Command(scope, {
      kind: 'llm',
      ...spec,
      shown: () => new Serialised(this.#messages().json, false),
    })
  }

  /** The injected answer, or undefined once the call may go to the model. */
  async begin(): Promise<{ injected: true; result: Result } | undefined> {
    const { command } = this
    const decision = command.decide()
    if (decision.action === 'inject') {
      const sendSpan = (ending: Ending): void => {
        this.#sendStart({ replayed: true })
        this.#sendEnd(ending, { output: fromRecord(decision.outcome.output) })
      }
      return { injected: true, result: (await inject(command, decision, sendSpan)) as Result }
    }
    const { brakes } = this.scope.task
    const held = brakes.admit(command)
    if (held) await held
    command.emit({ notReplayed: decision.reason })
    if (!command.resumed) this.#sendStart({ notReplayed: decision.reason })
    try {
      if (command.durable) await command.acknowledged('was not called.')
    } catch (error) {
      brakes.settle(command, undefined, false)
      this.#end(failed(command, error), {})
      throw error
    }
    return undefined
  }

  readonly enter = <Value>(run: () => Value): Value => inFrame(this.scope, this.command, run)

  readonly delta = (text: string, kind: Kind = 'text'): void => {
    const { channel, wiring } = this.scope.task
    if (this.#ended || !channel.recording || typeof text !== 'string') return
    const first = this.#filters.size === 0
    const filter = this.#filters.get(kind) ?? new DeltaFilter(wiring.redactor)
    this.#filters.set(kind, filter)
    // The first is sent even when empty, because its time is the time to first token.
    this.#sendDelta(filter.add(text), kind, first)
  }

  readonly complete = async (result: Result, report: ModelReport = {}): Promise<void> => {
    const { command, scope } = this
    scope.task.brakes.settle(command, report.usage, true)
    if (this.#ended || !scope.task.channel.recording) return
    const output =
      report.output === undefined ? undefined : serialise(report.output, scope.task.wiring.redactor, 'output')
    this.#end(succeeded(command, result, undefined, output ? `,"output":${output.json}` : ''), { ...report, output })
    if (command.durable) await command.acknowledged('has answered, and the answer is not on record.')
  }

  readonly fail = async (error: unknown, report: ModelReport = {}): Promise<void> => {
    this.scope.task.brakes.settle(this.command, report.usage, false)
    if (this.#ended) return
    this.#end(failed(this.command, error), report)
    if (this.command.durable) await this.command.acknowledged('has failed, and that is not on record.')
  }

  #end(ending: Ending, report: ModelReport): void {
    this.#ended = true
    for (const [kind, filter] of this.#filters) this.#sendDelta(filter.flush(), kind)
    this.#sendEnd(ending, report)
    // Where the trace shows an output, the raw result is of use to a replay only, and `outcome` has it.
    const shown = report.output === undefined ? ending : { ...ending, result: undefined }
    if (!this.command.interrupted) this.command.commit(shown)
  }

  #messages(): Prompt | Serialised {
    if (this.#prompt) return this.#prompt
    const { channel, wiring } = this.scope.task
    const messages = promptOf(this.request)
    this.#prompt = channel.prompts.write(messages) ?? serialise(messages, wiring.redactor, 'messages')
    return this.#prompt
  }

  #sendStart(marks: object): void {
    if (!this.scope.task.channel.recording) return
    const { provider, model, pricing, system, messages, parentSpanId } = this.request
    const prompt = system === undefined && messages === undefined ? undefined : this.#messages()
    this.command.sendSpan('llm', {
      labels: { phase: 'start', parent_span_id: parentSpanId, provider, model, ...marks, messages: prompt },
      content: { pricing },
    })
  }

  #sendDelta(token: string, kind: Kind, always = false): void {
    if (always || token !== '')
      this.command.sendSpan('llm', { labels: { phase: 'delta', kind }, content: { token } }, undefined, false)
  }

  #sendEnd({ result, error, marks }: Ending, { model, output, usage, pricing, finishReason }: ModelReport): void {
    const { provider, model: asked } = this.request
    this.command.sendSpan('llm', {
      labels: { phase: error ? 'error' : 'complete', provider, model: model ?? asked, ...marks },
      content: { output: output ?? result, usage, pricing, finishReason, error },
    })
  }
}

function open<Result>(scope: CommandScope, request: IntegrationModelRequest): ModelCommand<Result> | Promise<never> {
  try {
    return new ModelCommand<Result>(scope, request)
  } catch (error) {
    return refuse(error)
  }
}

export async function beginModel<Result>(
  scope: CommandScope,
  request: IntegrationModelRequest,
): Promise<OpenModelCall<Result>> {
  const call = open<Result>(scope, request)
  if (call instanceof Promise) return call
  return (await call.begin()) ?? call
}

/** The request with a replay's model and system prompt, which goes wherever the request had its own. */
function withEdits(request: ModelRequest, { model, systemPrompt }: ReplayEdits): ModelRequest {
  const edited = { ...request }
  // The request's prices are those of the model that it named.
  if (model !== undefined && model !== request.model) Object.assign(edited, { model, pricing: undefined })
  if (systemPrompt === undefined || systemPrompt === request.system) return edited
  if (request.match !== undefined) edited.match = [request.match, systemPrompt]
  if (request.system !== undefined || !Array.isArray(request.messages)) return { ...edited, system: systemPrompt }
  const others = request.messages.filter((message) => !isRecord(message) || message.role !== 'system')
  return { ...edited, messages: [{ role: 'system', content: systemPrompt }, ...others] }
}

function usageOf(result: unknown): object | undefined {
  if (!isRecord(result)) return undefined
  const usage = result.usage ?? result.usageMetadata
  if (!isRecord(usage)) return undefined
  // OpenAI puts the tier, which decides the price, beside the usage.
  return typeof result.service_tier === 'string' ? { service_tier: result.service_tier, ...usage } : usage
}

export async function callModel<Result, Request extends ModelRequest>(
  scope: CommandScope,
  asked: Request,
  run: (call: ModelCall<Request>) => Awaitable<Result>,
): Promise<Result> {
  const { task } = scope
  const request = withEdits(asked, task.edits) as Request
  const call = open<Result>(scope, request)
  if (call instanceof Promise) return call
  const answer = await call.begin()
  if (answer) return answer.result
  const { command, delta } = call
  const { model, system, messages } = request
  const reported: ModelReport = {}
  const report = (fields: ModelReport): void => void Object.assign(reported, fields)
  if (task.channel.recording) command.log = task.state.openLog(command.parent?.log ?? scope.log)
  let result: Result
  try {
    result = await call.enter(() => run({ model, system, messages, delta, report }))
  } catch (error) {
    await call.fail(error, reported)
    throw error
  }
  await call.complete(result, { usage: usageOf(result), ...reported })
  return result
}
