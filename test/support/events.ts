/** Posts messages to a server, and gives its answer. */
export function postMessages(url: string, messages: unknown, headers: Record<string, string> = {}) {
  const body = JSON.stringify(messages)
  return fetch(`${url}/api/events`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body,
  })
}

/** Posts one event for each id, and throws unless all are accepted. */
export async function postNotes(url: string, taskId: string, ids: string[], payload: object = {}) {
  const response = await postMessages(
    url,
    ids.map((id) => ({ taskId, id, type: 'note', payload })),
  )
  const text = await response.text()
  if (response.status !== 202) throw new Error(`${response.status} ${text}`)
}

/** Every event of a session, page by page. None if it is unknown. */
export async function readAllEvents(url: string, sessionId: string, headers: Record<string, string> = {}) {
  const events = []
  for (let after = ''; after !== null; ) {
    const response = await fetch(`${url}/api/sessions/${encodeURIComponent(sessionId)}/events?after=${after}`, {
      headers,
    })
    if (response.status === 404) break
    if (!response.ok) throw new Error(`${response.status} ${await response.text()}`)
    const page = await response.json()
    events.push(...page.events)
    after = page.nextCursor
  }
  return events
}

/** The producer's ids of a session's events, in order. */
export async function readSourceIds(url: string, sessionId: string) {
  return (await readAllEvents(url, sessionId)).map(({ sourceId }) => sourceId)
}
