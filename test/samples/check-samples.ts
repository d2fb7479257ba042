// Usage: node --import tsx test/samples/check-samples.ts <folder> [part of a name]
// The folder holds `samples`, `emitters` and `cases`, as read-folders.ts describes them.
import { createClient } from '../../shared/client/index.js'
import { stored, trim } from '../e2e/pipeline/talk.js'
import { postOtlp, toProtobuf } from '../shared/model/otlp/build-spans.js'
import { startStack, until } from '../support/index.js'
import { readFolders } from './read-folders.js'
import { describeRun } from './read-run.js'
import { WAYS } from './ways.js'

const [folder, only = ''] = process.argv.slice(2)
if (!folder) throw new Error('Name the folder that holds samples, emitters and cases.')
const chosen = readFolders(folder).filter(({ name }) => name.includes(only))
if (chosen.length === 0) throw new Error(`No name has "${only}" in it.`)

async function send(url, { name, bodies, path }, way) {
  for (const body of (WAYS[way] ?? WAYS.whole)(bodies)) {
    const isOtlp = !Array.isArray(body)
    const sent = isOtlp && way === 'as protobuf' ? toProtobuf(body) : body
    const response = await postOtlp(url, sent, {
      path: isOtlp ? (body.resourceLogs ? '/v1/logs' : path) : '/api/events',
    })
    if (!response.ok) throw new Error(`${name} was refused: ${await response.text()}`)
  }
}

/** Why a check fails. Undefined if it passes. */
async function faultOf(url, { sessions, check }) {
  const client = createClient({ url })
  const get = async (path) => (await fetch(url + path)).json()
  const found = async (query) => (await get(`/api/sessions?${query}`)).sessions?.map(({ id }) => id)
  const describe = async (id) => describeRun(await client.getSession(id), (await client.getTrace(id)).execution_tree)
  try {
    await check({ runs: await Promise.all(sessions.map(describe)), get, found })
  } catch (error) {
    return error.message
  }
}

for (const way of [...Object.keys(WAYS), 'as protobuf']) {
  const stack = await startStack()
  try {
    for (const one of chosen) await send(stack.url, one, way)
    await stored(stack.url)
    // Lists and search follow a moment after the events.
    const isRight = async (one) => (await faultOf(stack.url, one)) === undefined
    const allRight = async () => (await Promise.all(chosen.map(isRight))).every(Boolean)
    await until(allRight, 'every check').catch(() => {})
    await trim(stack.deps)
    for (const one of chosen) {
      const fault = await faultOf(stack.url, one)
      console.log(fault ? `FAILED ${one.name}, ${way}: ${fault}` : `ok ${one.name}, ${way}`)
      if (fault) process.exitCode = 1
    }
  } finally {
    await stack.stop()
  }
}
