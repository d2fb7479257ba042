import { z } from 'zod'
import type { Client } from '../../shared/client/index.js'
import type { Route } from '../../shared/protocol/routes/route.js'

export interface Tool {
  name: string
  description: string
  /** The route that does the work. A key that may not call it is not shown the tool. */
  route: Route
  input: z.ZodObject
  run(client: Client, args: never): Promise<string>
}

/** Describes a tool. An argument that it does not have is refused, with the names of those that it has. */
export function defineTool<Shape extends z.ZodRawShape>(
  tool: Omit<Tool, 'input' | 'run'> & {
    input: Shape
    run(client: Client, args: z.output<z.ZodObject<Shape>>): Promise<string>
  },
): Tool {
  const known = `The arguments of ${tool.name} are ${Object.keys(tool.input).join(', ')}.`
  const input = z.strictObject(tool.input, {
    error: (issue) => (issue.code === 'unrecognized_keys' ? `Unknown: ${issue.keys.join(', ')}. ${known}` : undefined),
  })
  return { ...tool, input }
}

const id = z.string('must be given as text').min(1).max(1024)
export const sessionId = id.describe('A run, as find_runs names it.')
export const spanId = id.describe('A step, as get_run names it.')
export const offset = z.number().int().min(0).optional().describe('The first line to show, for the rest of an answer.')
