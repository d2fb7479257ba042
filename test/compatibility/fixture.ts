import { join } from 'node:path'
import { ROOT } from '../support/index.js'

/** One folder for each release. Those of published releases are never changed. */
export const FIXTURES = join(ROOT, 'test/fixtures')

/** What a server says about a session. A later release may add fields, and must keep these. */
export async function answersAbout(url: string, key: string, id: string) {
  const get = async (path: string) => {
    const response = await fetch(url + path, { headers: { authorization: `Bearer ${key}` } })
    if (!response.ok) throw new Error(`${path}: ${response.status} ${await response.text()}`)
    return response.json()
  }
  const name = encodeURIComponent(id)
  const session = await get(`/api/sessions/${name}`)
  const { steps, node_durations } = await get(`/api/jobs/${name}/trace`)
  const { confirmations } = await get(`/api/confirmations?sessionId=${name}`)
  const variables = await Promise.all(
    session.snapshots.map(({ contextRef }) => get(`/api/contexts/${contextRef}/variables`)),
  )
  return { session, steps, node_durations, confirmations, variables }
}
