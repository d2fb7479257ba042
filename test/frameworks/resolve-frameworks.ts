import manifest from './package.json' with { type: 'json' }

const FRAMEWORKS = Object.keys(manifest.dependencies).filter((name) => name !== 'zod')

/** Whether the SDK or an example imports a framework, which it must then find in this folder, as it would beside a user's. */
export const isFramework = (specifier: string, importer = '') =>
  /\/(shared\/sdk|examples\/frameworks)\//.test(importer) &&
  FRAMEWORKS.some((name) => `${specifier}/`.startsWith(`${name}/`))

/** The `nodeArgs` with which a spawned script finds them. */
export const FRAMEWORK_ARGS = ['--import', new URL('./register-frameworks.mjs', import.meta.url).href]
