import { fileURLToPath } from 'node:url'
import { type ESTree, normalizePath, type Plugin } from 'vite'

const SHARED = normalizePath(fileURLToPath(new URL('../../shared/', import.meta.url)))
/** Of these the client only asks whether a route has them. */
const DESCRIPTIVE = new Set(['summary', 'params', 'query', 'body', 'response'])

function topLevelValues({ body }: ESTree.Program): ESTree.Expression[] {
  return body
    .map((statement) => (statement.type === 'ExportNamedDeclaration' ? statement.declaration : statement))
    .flatMap((statement) => (statement?.type === 'VariableDeclaration' ? statement.declarations : []))
    .flatMap(({ init }) => init ?? [])
}

/** The fields of a route, or of an object that several routes spread. */
function routeFields(value: ESTree.Expression): ESTree.ObjectPropertyKind[] | undefined {
  const isRoute = value.type === 'CallExpression' && 'name' in value.callee && value.callee.name === 'defineRoute'
  const object = isRoute ? value.arguments[0] : value
  if (object?.type !== 'ObjectExpression') return undefined
  const isPart = object.properties.some((field) => 'key' in field && 'name' in field.key && field.key.name === 'access')
  return isRoute || isPart ? object.properties : undefined
}

/**
 * Keeps zod out of the console, which validates nothing and would otherwise make every schema of the API as it starts.
 * Routes lose their schemas, and the constants of `shared` are marked pure so that the unused ones are dropped.
 */
export function withoutSchemas(): Plugin {
  return {
    name: 'without-schemas',
    apply: 'build',
    transform(code, id) {
      if (!id.startsWith(SHARED)) return undefined
      const source = ({ start, end }: ESTree.Span): string => code.slice(start, end)
      const lighten = (field: ESTree.ObjectPropertyKind): string =>
        field.type === 'Property' && DESCRIPTIVE.has(source(field.key)) ? `${source(field.key)}: true` : source(field)
      let result = code
      for (const value of topLevelValues(this.parse(code)).reverse()) {
        if (/Function|Literal/.test(value.type)) continue
        const fields = routeFields(value)
        const text = fields ? `{ ${fields.map(lighten).join(', ')} }` : source(value)
        result = `${result.slice(0, value.start)}/* @__PURE__ */ (() => (${text}))()${result.slice(value.end)}`
      }
      return { code: result, map: null }
    },
  }
}
