import { conformance } from './conformance.js'

conformance('A hand-written agent', new URL('./subjects/hand-written.ts', import.meta.url))
