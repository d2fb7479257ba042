import { conformance } from './conformance.js'

conformance('A StateGraph with ChatOpenAI', new URL('./subjects/langgraph-state-graph.ts', import.meta.url))
