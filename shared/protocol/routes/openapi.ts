import { z } from 'zod'
import { type Access, errorSchema, type Route } from './route.js'

type Json = Record<string, unknown>

const DEFINITIONS = '#/components/schemas/'

function describeAccess(access: Access): string {
  if (access === 'public') return 'Needs no key.'
  if (typeof access === 'string') return `Needs the ${access} scope.`
  return `Needs the ${'any' in access ? access.any.join(' or ') : access.all.join(' and ')} scope.`
}

/** Turns schemas into JSON Schema, and collects the parts that refer to themselves, which OpenAPI keeps in one place. */
class Schemas {
  readonly shared: Json = {}

  convert(schema: z.ZodType, io: 'input' | 'output'): Json {
    const name = `Part${Object.keys(this.shared).length}`
    const text = JSON.stringify(z.toJSONSchema(schema, { io, unrepresentable: 'any' }))
    const moved = text.replace(
      /"\$ref":"#(?:\/\$defs\/([^"]+))?"/g,
      (_, part = '') => `"$ref":"${DEFINITIONS}${name}${part}"`,
    )
    const { $schema: _, $defs = {}, ...converted } = JSON.parse(moved) as Json & { $defs?: Json }
    for (const [part, definition] of Object.entries($defs)) this.shared[name + part] = definition
    if (text.includes('"$ref":"#"')) this.shared[name] = converted
    return converted
  }

  parameters(schema: z.ZodObject | undefined, place: 'path' | 'query'): Json[] {
    if (!schema) return []
    const { properties = {}, required = [] } = this.convert(schema, 'input') as {
      properties?: Json
      required?: string[]
    }
    return Object.entries(properties).map(([name, property]) => {
      const { type, description, additionalProperties: value } = property as Json
      if (type === 'object') return { name: `${name}.<key>`, in: place, required: false, description, schema: value }
      return { name, in: place, required: required.includes(name), schema: property }
    })
  }
}

function toOperation(route: Route, schemas: Schemas): Json {
  const body = route.body && schemas.convert(route.body, 'input')
  const accepted = route.consumes ?? (body ? ['application/json'] : [])
  const answers = [
    ...(route.produces ?? []).map((type) => [type, {}]),
    ...(route.response ? [['application/json', { schema: schemas.convert(route.response, 'output') }]] : []),
  ]
  const keyOrToken = [{ key: [] }, ...(route.viewers ? [{ viewerToken: [] }] : [])]
  return {
    summary: route.summary,
    description: describeAccess(route.access),
    security: route.access === 'public' ? [] : keyOrToken,
    parameters: [...schemas.parameters(route.params, 'path'), ...schemas.parameters(route.query, 'query')],
    requestBody:
      accepted.length > 0
        ? {
            content: Object.fromEntries(
              accepted.map((type) => [type, type === 'application/json' ? { schema: body } : {}]),
            ),
          }
        : undefined,
    responses: {
      [route.status ?? 200]: {
        description: 'Success',
        content: answers.length > 0 ? Object.fromEntries(answers) : undefined,
      },
      default: {
        description: 'An error',
        content: { 'application/json': { schema: { $ref: `${DEFINITIONS}Error` } } },
      },
    },
  }
}

/** The OpenAPI document of these routes, made from the same schemas that validate their requests. */
export function toOpenApi(routes: readonly Route[]): { openapi: string } & Json {
  const schemas = new Schemas()
  schemas.shared.Error = schemas.convert(errorSchema, 'output')
  const paths: Record<string, Json> = {}
  for (const route of routes) {
    const path = route.path.replace(/:(\w+)/g, '{$1}')
    paths[path] = { ...paths[path], [route.method]: toOperation(route, schemas) }
  }
  const securitySchemes = {
    key: { type: 'http', scheme: 'bearer' },
    viewerToken: { type: 'apiKey', in: 'query', name: 'token' },
  }
  const info = { title: 'Tracewire', version: '1' }
  return { openapi: '3.1.0', info, paths, components: { schemas: schemas.shared, securitySchemes } }
}
