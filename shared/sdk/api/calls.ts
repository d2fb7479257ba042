import type { McpDetails, Pricing, Usage } from './reports.js'

export interface CommandOptions {
  /** It has no side effect of its own, so a replay may run it when there is no record to inject. */
  readOnly?: boolean
  /** Wait until Tracewire has the record before and after running it, and fail if that cannot be done. */
  durable?: boolean
}

export interface ToolOptions extends CommandOptions {
  description?: string
  presetParams?: unknown
  mcp?: McpDetails
  /** The tool runs only after an approval of that very call. */
  requiresConfirmation?: boolean
  /** `high` is the same as `requiresConfirmation`. */
  riskLevel?: 'low' | 'medium' | 'high'
  confirmation?: {
    /** How long an approval is waited for. */
    ttlMs?: number
    /** What the person who decides is shown. */
    preview?(args: unknown): string
    /**
     * What a call does that is denied or expires: `throw` an error with the code `denied`, or `return` a `Denial`.
     * Left out, it returns the `Denial` too, but the result's type does not say so.
     */
    onDenied?: 'throw' | 'return'
  }
}

/** What a tool that was not approved gives its caller, and so the model, in place of a result. */
export interface Denial {
  denied: true
  status: 'denied' | 'expired'
  /** The reason or the reply that came with the decision. */
  reason?: string
  message: string
}

/** Options with which a call's result may be a `Denial`. */
export interface ReturnsDenial {
  confirmation: { onDenied: 'return' }
}

/** One call of a tool. */
export interface ToolRequest extends ToolOptions {
  name: string
  args?: unknown
  /** The model's id for the call, if it has one. It takes no part in matching a replayed call. */
  toolCallId?: string
}

/** A tool that the provider runs by itself during a model call, where Tracewire cannot inject its result. */
export interface HostedTool {
  name: string
  /** A replay that asks the model again warns of it. At any other it stops, unless `allowTools` names it. */
  readOnly?: boolean
}

/** One call of a model. */
export interface ModelRequest {
  provider?: string
  model?: string
  system?: string
  messages?: unknown
  pricing?: Pricing
  /** What a replay compares in place of `system` and `messages`: leave out times and call ids, add settings. */
  match?: unknown
  hostedTools?: HostedTool[]
  durable?: boolean
}

/** What a model call came to. */
export interface ModelReport {
  usage?: Usage
  /** Shown in the trace. Default: the call's result. */
  output?: unknown
  /** The model that answered, if it is not the one asked for. */
  model?: string
  pricing?: Pricing
  finishReason?: string
}

/** A model call in progress. Send `model`, `system` and `messages` from here: they carry a replay's edits. */
export interface ModelCall<Request extends ModelRequest = ModelRequest> {
  readonly model: Request['model']
  readonly system: Request['system']
  readonly messages: Request['messages']
  /** Records streamed text. The first call gives the time to first token. */
  delta(text: string, kind?: 'text' | 'thinking'): void
  /** Records usage. Without it, a `usage` field of the result is taken. */
  report(report: ModelReport): void
}
