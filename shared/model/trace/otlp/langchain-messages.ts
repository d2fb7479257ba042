import { asObject, asText, type Fields, objectsIn } from '../fields.js'
import { unpack } from './attribute-values.js'

const KIND = /^(human|ai|system|tool|function|chat)(?:Message(?:Chunk)?)?$/i

/** The fields of a LangChain message, with its `role`, in any of the forms in which one is serialised. */
export function fromLangChain(value: unknown): Fields | undefined {
  const outer = asObject(value)
  if (!outer || outer.role !== undefined) return undefined
  const className = outer.lc === 1 && Array.isArray(outer.id) ? outer.id.at(-1) : outer.type
  const role = KIND.exec(asText(className) ?? '')?.[1]
  const fields = asObject(outer.kwargs ?? outer.data) ?? outer
  return role && 'content' in fields ? { role: role.toLowerCase(), ...fields } : undefined
}

/** Whether a text is the prompt or the result of a LangChain chat model, which can be told without parsing it. */
export function isLangChainCall(value: unknown): boolean {
  return typeof value === 'string' && /^\{\s*"(generations|messages)":\s*\[\s*\[\s*\{/.test(value)
}

/** The replies in a model's result. */
export function generationsOf(result: unknown): unknown[] | undefined {
  const generations = asObject(result)?.generations
  return Array.isArray(generations) ? objectsIn(generations.flat()).map((one) => one.message ?? one.text) : undefined
}

/** The `ToolMessage` in which a tool's result is wrapped. */
export function toolMessageOf(output: unknown): Fields | undefined {
  const value = unpack(output)
  const message = fromLangChain(asObject(value)?.output ?? value)
  return message?.role === 'tool' ? message : undefined
}

/** The state that a graph's node returned inside a `Command`. Any other value is returned as it is. */
export function stateUpdateOf(value: unknown): unknown {
  const [command, ...others] = objectsIn([asObject(value)?.output ?? value].flat())
  return (others.length === 0 && command?.lg_name === 'Command' && asObject(command.update)) || value
}
