const LEVELS = [
  ['resourceSpans', 'scopeSpans', 'spans'],
  ['resourceLogs', 'scopeLogs', 'logRecords'],
]

/** Each span, log record or message of a body as a body of its own. */
export function singles(body) {
  if (Array.isArray(body)) return body.map((message) => [message])
  return LEVELS.flatMap(([resources, scopes, items]) =>
    (body[resources] ?? []).flatMap((resource) =>
      resource[scopes].flatMap((scope) =>
        scope[items].map((item) => ({ [resources]: [{ ...resource, [scopes]: [{ ...scope, [items]: [item] }] }] })),
      ),
    ),
  )
}

/** The ways of sending a run's bodies that must all give the same result. */
export const WAYS = {
  whole: (bodies) => bodies,
  // The order of a producer's messages has a meaning. That of spans and log records has none.
  'span by span in reverse': (bodies) =>
    bodies.toReversed().flatMap((body) => (Array.isArray(body) ? singles(body) : singles(body).reverse())),
  twice: (bodies) => [...bodies, ...bodies],
}
