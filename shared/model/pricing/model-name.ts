/** Endings that name a release of a model, not another model: a date, `-latest`, `-001`, `-v1:0`. */
const RELEASE = /(?:-v\d+@\d{8}|[-@](?:\d{8}|\d{4}-\d{2}-\d{2}|latest|00\d)|-v\d+:\d+)$/

/** A model's name in lower case, without Gemini's `models/` prefix. */
export function normalName(model: string): string {
  return model
    .trim()
    .toLowerCase()
    .replace(/^models\//, '')
}

/** A model's name without the endings that only name its release. */
export function withoutRelease(name: string): string {
  let base = name
  while (RELEASE.test(base)) base = base.replace(RELEASE, '')
  return base
}
