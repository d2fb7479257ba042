import { z } from 'zod'

export const SNAPSHOT_FORMAT = 1

/** A piece of JSON text, or the hashes of the pieces that it is made of. */
export type Part = string | string[]

/**
 * The `context` of a snapshot message. `root` is the hash of the index. `parts` has, by hash, only those
 * that no earlier snapshot of the session had. Content is kept as text because the store reorders an
 * object's keys, and a prompt built from a reordered object would no longer match its recording.
 */
export const storedContextSchema = z.object({
  tracewireSnapshot: z.literal(SNAPSHOT_FORMAT),
  root: z.string(),
  parts: z.record(z.string(), z.union([z.string(), z.array(z.string())])),
})
export type StoredContext = z.infer<typeof storedContextSchema>

/** A field of the snapshot, the variable's name if the field is `variables`, and the value or its hash. */
export const indexSchema = z.array(
  z.object({
    field: z.string(),
    key: z.string().optional(),
    value: z.unknown().optional(),
    hash: z.string().optional(),
  }),
)

/** One value of a snapshot as JSON text. */
export interface Section {
  field: string
  key?: string
  json: string
}
