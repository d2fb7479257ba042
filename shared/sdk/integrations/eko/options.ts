import type { Tracer } from '../../integration.js'

export type EkoOptions = NonNullable<Parameters<Tracer['enable']>[1]>
