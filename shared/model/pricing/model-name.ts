/** Endings that name a release of a model, not another model: a date, `-latest`, `-001`, `-v1:0`. */
const RELEASE = /(?:-v\d+@\d{8}|[-@](?:\d{8}|\d{4}-\d{2}-\d{2}|latest|00\d)|@default|-v\d+:\d+)$/

/** A model's name in lower case, without Gemini's `models/` prefix. */
export function normalName(model: string): string {
  return model
    .trim()
    .toLowerCase()
    .replace(/^models\//, '')
}

/** What Bedrock, Vertex AI and Azure put before a model's name to make it a resource of theirs. */
const RESOURCE_PATHS: [RegExp, string][] = [
  [/^arn:aws[\w-]*:bedrock:[^/]*:(?:foundation-model|inference-profile)\//, 'aws'],
  [/^(?:projects\/[^/]+\/locations\/[^/]+\/)?publishers\/[^/]+\/models\//, 'google'],
  [/^(?:azureml:\/\/registries\/[^/]+\/models|\/?(?:openai\/)?deployments)\//, 'azure'],
]

/** The size of a context window, as in `claude-sonnet-4-5[1m]` and Bedrock's `-v1:0:200k`, or Azure's version. */
const CONTEXT = /\[\d+[km]\]$|(?<=-v\d:\d):\d+k$|\/versions\/[^/]+$/

/** A normal name as the model's vendor spells it, and the cloud whose resource path it was, if any. */
export function plainName(normal: string): { name: string; cloud?: string } {
  const [path = '', cloud] = RESOURCE_PATHS.find(([each]) => each.test(normal)) ?? []
  const name = normal
    .replace(path, '')
    .replace(CONTEXT, '')
    // Azure's deployments have no dot in their names.
    .replace(/^gpt-(3(?=-?5)|4(?=-?1)|5(?=-?\d))-?(\d)(?=-|$)/, 'gpt-$1.$2')
  return { name, cloud }
}

/** A model's name without the endings that only name its release. */
export function withoutRelease(name: string): string {
  let base = name
  while (RELEASE.test(base)) base = base.replace(RELEASE, '')
  return base
}
