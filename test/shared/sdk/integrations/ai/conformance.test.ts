import { aiCases } from '../../../../frameworks/ai-cases.js'
import { conformance } from '../../../../frameworks/conformance.js'
import { modelAt } from './ai-6.js'

conformance('AI SDK 6', new URL('./ai-6.ts', import.meta.url), { worker: { nodeArgs: [] } })
aiCases(modelAt)
