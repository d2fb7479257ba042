import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { expect } from 'vitest'
import { request, sessionUrl } from '../../e2e/pipeline/talk.js'
import { tempFolder } from '../../support/index.js'
import { effectsIn } from './diamond.js'

export const ALL_TOOLS = ['writeA', 'writeB', 'writeC', 'writeD']

/** The time machine's routes on one instance. */
export function timeMachine(url, headers = {}) {
  const get = async (path) => (await request(url + path, { headers })).body
  const ask = (id, body, more = {}) =>
    request(`${sessionUrl(url, id)}/replay`, {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { ...headers, ...more },
    })
  async function settle({ replayId }) {
    for (;;) {
      const replay = await get(`/api/replays/${replayId}?wait=60`)
      if (!['queued', 'running'].includes(replay.status)) return replay
    }
  }
  return {
    get,
    ask,
    settle,
    snapshots: (id) => get(`/api/sessions/${encodeURIComponent(id)}/snapshots`),
    async replay(id, body) {
      const answer = await ask(id, body)
      expect(answer).toMatchObject({ status: 202 })
      return settle(answer.body)
    },
  }
}

/** Records one run of the diamond. `news()` gives the effects since it was last asked. */
export async function record({ tracer, agent }, variables = {}, options = {}) {
  const file = join(tempFolder(), 'effects')
  const id = options.taskId ?? `run ${randomUUID()}/1`
  const run = await agent
    .run(file, { taskId: id, variables: { topic: 'cats', colour: 'red', ...variables }, ...options })
    .catch((error) => ({ error }))
  await tracer.flush(60_000)
  let seen = effectsIn(file).length
  const news = () => {
    const lines = effectsIn(file).slice(seen)
    seen += lines.length
    return lines
  }
  return { ...run, id, news }
}
