/** The latest thing that the user said, as a session's input. */
export function lastUserText(input: unknown): unknown {
  const messages: unknown[] = [input].flat()
  const last = messages.findLast((said) => typeof said === 'string' || Object(said).role === 'user')
  const content: unknown = typeof last === 'string' ? last : (Object(last).parts ?? Object(last).content)
  const parts: unknown = Object(content).parts ?? content
  return Array.isArray(parts) ? parts.flatMap((part) => part?.text ?? []).join('\n') : parts
}
