import { conformance } from './conformance.js'

conformance('@anthropic-ai/sdk', new URL('./subjects/anthropic.ts', import.meta.url))
