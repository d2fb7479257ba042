import { z } from 'zod'

const nodeResultSchema = z.object({
  nodeId: z.string(),
  result: z.unknown().optional(),
  /** The variables that the node set, changed or deleted. */
  wrote: z.array(z.string()).optional(),
  /** Where in the conversation the node's messages are. */
  said: z.array(z.number()).optional(),
})
export type NodeResult = z.infer<typeof nodeResultSchema>

/**
 * A task's state between nodes. It is plain JSON: a value that JSON cannot hold is tagged (see `tagged.ts`),
 * so pass it through `readable` for a person and `revive` for a program.
 */
export interface Snapshot {
  variables: Record<string, unknown>
  conversation: unknown[]
  /** The finished nodes, in the order in which they finished. */
  results: NodeResult[]
  /** Which integration took it, and the agent's name. Together they pick the runner. */
  framework?: string
  name?: string
  input?: unknown
  workflow?: unknown
  /** The framework's own. */
  state?: unknown
  /** The run of the node that followed, which tells its commands from those of another attempt. */
  runId?: string
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** A snapshot from any JSON value, such as a context that was posted by hand. What has the wrong shape is empty. */
export function toSnapshot(value: unknown): Snapshot {
  const fields = isRecord(value) ? value : {}
  const text = (field: unknown): string | undefined => (typeof field === 'string' ? field : undefined)
  return {
    variables: isRecord(fields.variables) ? fields.variables : {},
    conversation: Array.isArray(fields.conversation) ? fields.conversation : [],
    results: z.array(nodeResultSchema).safeParse(fields.results).data ?? [],
    framework: text(fields.framework),
    name: text(fields.name),
    input: fields.input,
    workflow: fields.workflow,
    state: fields.state,
    runId: text(fields.runId),
  }
}
