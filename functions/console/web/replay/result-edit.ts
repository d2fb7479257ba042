import { asText, unwrapResult } from '../content/values.js'

/** A tool's result as it is typed. `content` is text that goes back into the envelope of MCP and Eko. */
export interface ResultText {
  text: string
  format: 'text' | 'json' | 'content'
}

/** Where a tool call is: its node, and how many tool calls the node makes before it. */
export interface CallPlace {
  nodeId?: string
  index: number
}

/** The result that one recorded call is to give. */
export interface ResultEdit extends ResultText {
  /** Its key in `toolResults`. */
  id: string
  name: string
  place: CallPlace
}

/** A recorded result in the form that is easiest to edit. */
export function resultText(result: unknown): ResultText {
  const inner = unwrapResult(result)
  if (typeof inner !== 'string') return { text: asText(result), format: 'json' }
  return { text: inner, format: inner === result ? 'text' : 'content' }
}

/** The value that was typed, or why there is none. */
export function readResult({ text, format }: ResultText): { value?: unknown; problem?: string } {
  if (format === 'text') return { value: text }
  if (format === 'content') return { value: { content: [{ type: 'text', text }] } }
  try {
    return { value: JSON.parse(text) }
  } catch (error) {
    return { problem: `This is not JSON: ${(error as Error).message}` }
  }
}
