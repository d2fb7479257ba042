import { conformance } from './conformance.js'

conformance('Mastra', new URL('./subjects/mastra.ts', import.meta.url))
