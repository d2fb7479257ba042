import { conformance } from './conformance.js'

conformance('Eko', new URL('./subjects/eko.ts', import.meta.url))
