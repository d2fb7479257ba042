import { conformance } from './conformance.js'

conformance('openai, Chat Completions', new URL('./subjects/openai-chat.ts', import.meta.url))
