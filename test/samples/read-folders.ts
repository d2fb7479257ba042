import assert from 'node:assert/strict'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { CHECKS, COMPANIONS } from './case-checks.js'
import { singles } from './ways.js'

const read = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'))
const traceIds = (request) => [
  ...new Set(singles(request).map((one) => one.resourceSpans[0].scopeSpans[0].spans[0].traceId.toLowerCase())),
]

function checkTotals(runs, { cost, ...counts }) {
  const each = runs.map((run) => ({ ...run.resources, traces: 1, spans: run.spans.length }))
  const sum = (of) => each.reduce((total, one) => total + of(one), 0)
  assert.deepEqual(Object.fromEntries(Object.keys(counts).map((name) => [name, sum((one) => one[name])])), counts)
  if (cost) assert.equal(sum((one) => Number(one.cost.USD)).toFixed(12), Number(cost.USD).toFixed(12))
}

function checkEmitter(runs, expected) {
  checkTotals(runs, expected.totals)
  for (const run of runs) {
    const got = { ...run, userMessage: run.input, agentResponse: run.output, tool: run.tools[0] }
    for (const name of ['userMessage', 'agentResponse', 'tool', 'agentName', 'userId', 'conversationId', 'nodes'])
      if (name in expected) assert.deepEqual({ [name]: got[name] }, { [name]: expected[name] })
    for (const { input, output, usage, span_id } of run.calls) {
      const readable = [input, output].every(
        (messages) => messages?.length > 0 && messages.every(({ content }) => content),
      )
      assert.ok(readable || !usage, `The model call ${span_id} lacks messages.`)
    }
  }
}

/** `samples/expected.json` has the totals of each request over all its traces. */
const samples = (folder) =>
  Object.entries(read(folder, 'expected.json')).map(([name, totals]) => {
    const request = read(folder, name)
    return { name, bodies: [request], sessions: traceIds(request), check: ({ runs }) => checkTotals(runs, totals) }
  })

/** `emitters/expected.json` also has what a run should show. A request may have logs beside it. */
const emitters = (folder) =>
  Object.entries(read(folder, 'expected.json')).map(([name, expected]) => {
    const files = [`${name}.json`, `${name}.logs.json`].filter((file) => existsSync(join(folder, file)))
    const bodies = files.map((file) => read(folder, file))
    const check = ({ runs }) => checkEmitter(runs, expected)
    return { name, bodies, path: expected.sentTo, sessions: traceIds(bodies[0]), check }
  })

/** Each file in `cases` has a body and its session. */
const cases = (folder) =>
  readdirSync(folder).map((file) => {
    const [name, one] = [file.replace(/\.json$/, ''), read(folder, file)]
    if (!CHECKS[name]) throw new Error(`case-checks.ts has no check for ${file}.`)
    const check = (seen) => CHECKS[name]({ ...seen, run: seen.runs[0], body: one.body })
    return { name, bodies: [one.body, ...(COMPANIONS[name]?.(one) ?? [])], sessions: [one.session], check }
  })

/** Everything to send and to check in the folders `samples`, `emitters` and `cases` of a parent. */
export function readFolders(parent) {
  const all = Object.entries({ samples, emitters, cases }).flatMap(([folder, readFolder]) =>
    readFolder(join(parent, folder)).map((one) => ({ ...one, name: `${folder}/${one.name}` })),
  )
  if (all.length === 0) throw new Error(`${parent} has nothing to check.`)
  return all
}
