import { appendFileSync } from 'node:fs'
import type { ToolOptions, Tracer } from 'tracewire/sdk'
import { z } from 'zod'

export const MODEL = 'conformance-model'
export const SYSTEM = 'You keep the books.'

/** A tool in no framework's shape. */
export interface PlainTool {
  name: string
  description: string
  schema: z.ZodObject<{ value: z.ZodString }>
  options: ToolOptions
  execute(args: { value: string }): Promise<string>
}

export interface Setup {
  /** Absent for the untraced twin, whose results the traced agent must match. */
  tracer?: Tracer
  /** The scripted provider. Ends in `/v1`. */
  baseUrl: string
  model: string
  system: string
  tools: PlainTool[]
  /** The loop must allow this many model calls. */
  maxSteps: number
}

export interface Run {
  /** The session's id. */
  taskId: string
  prompt: string
  stream: boolean
  signal?: AbortSignal
}

/**
 * The default export of a subject module. It builds the agent once in each process, with the framework's retries off,
 * and so makes that process a worker for its replays. A run resolves with the last answer's text, which a streamed
 * run takes from the stream, and rejects if the run failed.
 */
export type Subject = (setup: Setup) => Agent | Promise<Agent>
type Agent = (run: Run) => Promise<string>

/** Builds a subject's agent. Each tool that really runs adds a line to `effectsFile`, in whichever process. */
export async function buildAgent(subjectUrl: string, baseUrl: string, effectsFile: string, tracer?: Tracer) {
  const tool = (name: string, options: ToolOptions): PlainTool => ({
    name,
    description: `The ${name} tool`,
    schema: z.object({ value: z.string() }),
    options,
    async execute({ value }) {
      appendFileSync(effectsFile, `${name} ${value}\n`)
      if (value.endsWith('broken')) throw new Error('the ledger is locked')
      return `${name} did ${value}`
    },
  })
  const tools = [tool('lookup', { readOnly: true }), tool('write', {}), tool('wipe', { requiresConfirmation: true })]
  const subject: Subject = (await import(subjectUrl)).default
  return subject({ tracer, baseUrl, model: MODEL, system: SYSTEM, tools, maxSteps: 250 })
}
