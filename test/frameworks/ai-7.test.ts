import { aiCases } from './ai-cases.js'
import { conformance } from './conformance.js'
import { modelAt } from './subjects/ai-7.js'

conformance('AI SDK 7', new URL('./subjects/ai-7.ts', import.meta.url))
aiCases(modelAt)
