import { conformance } from './conformance.js'

conformance('createAgent with ChatAnthropic', new URL('./subjects/langgraph-create-agent.ts', import.meta.url), {
  reasoningTokens: false,
})
