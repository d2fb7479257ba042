import { conformance } from './conformance.js'

conformance('openai, Responses', new URL('./subjects/openai-responses.ts', import.meta.url))
