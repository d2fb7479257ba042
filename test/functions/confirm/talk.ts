import { request } from '../../e2e/pipeline/talk.js'
import { readAllEvents } from '../../support/events.js'
import { until } from '../../support/index.js'

export const bearer = (key) => ({ authorization: `Bearer ${key}` })
export const postJson = (url, body = {}, headers = {}) =>
  request(url, { method: 'POST', body: JSON.stringify(body), headers })
export const getJson = async (url, headers = {}) => (await request(url, { headers })).body

export const decide = (url, id, body, headers?) => postJson(`${url}/api/confirmations/${id}/decision`, body, headers)
export const sessionOf = (url, id) => getJson(`${url}/api/sessions/${encodeURIComponent(id)}`)
export const typesOf = async (url, id) => (await readAllEvents(url, id)).map(({ type }) => type)

export async function confirmationsOf(url, sessionId, headers = {}) {
  return (await getJson(`${url}/api/confirmations?sessionId=${encodeURIComponent(sessionId)}`, headers)).confirmations
}

/** Waits until a session has a pending confirmation, and gives it. It is listed a moment before it is in the trace. */
export async function pendingIn(url, sessionId, headers = {}) {
  const find = async () => (await confirmationsOf(url, sessionId, headers)).find(({ status }) => status === 'pending')
  const asked = await until(find, `a pending confirmation in ${sessionId}`)
  const isAsked = ({ type, data }) => type === 'confirmation_requested' && data.confirmationId === asked.id
  await until(async () => (await readAllEvents(url, sessionId, headers)).some(isAsked), `${asked.id} in the trace`)
  return asked
}

export function untilStatus(url, sessionId, status) {
  return until(async () => (await sessionOf(url, sessionId)).status === status, `${sessionId} to be ${status}`)
}
