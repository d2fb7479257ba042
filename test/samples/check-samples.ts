// Usage: node --import tsx test/samples/check-samples.ts <folder>
// The folder holds OTLP/JSON requests, and `expected.json` with the totals of each over all its traces.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { createClient } from '../../shared/client/index.js'
import { stored, trim } from '../e2e/pipeline/talk.js'
import { postOtlp, toProtobuf } from '../shared/model/otlp/build-spans.js'
import { startStack } from '../support/index.js'

const folder = process.argv[2]
if (!folder) throw new Error('Name the folder of samples.')
const read = (name) => JSON.parse(readFileSync(join(folder, name), 'utf8'))
const expected = Object.entries(read('expected.json'))
if (expected.length === 0) throw new Error('expected.json names no sample.')

/** Each span as a request of its own. */
const singles = (request) =>
  request.resourceSpans.flatMap((entry) =>
    entry.scopeSpans.flatMap((scoped) =>
      scoped.spans.map((span) => ({ resourceSpans: [{ ...entry, scopeSpans: [{ ...scoped, spans: [span] }] }] })),
    ),
  )

const WAYS = {
  whole: (request) => [request],
  'span by span in reverse': (request) => singles(request).reverse(),
  twice: (request) => [request, request],
  'as protobuf': (request) => [toProtobuf(request)],
}

async function totalsOf(client, request, names) {
  const ids = new Set(singles(request).map((one) => one.resourceSpans[0].scopeSpans[0].spans[0].traceId.toLowerCase()))
  const totals = Object.fromEntries(names.map((name) => [name, 0]))
  for (const id of ids) {
    const [{ resources }, { steps }] = await Promise.all([client.getSession(id), client.getTrace(id)])
    const counts = { ...resources, traces: 1, spans: steps.length - 1 }
    for (const name of names) totals[name] += counts[name]
  }
  return totals
}

for (const [way, toRequests] of Object.entries(WAYS)) {
  const stack = await startStack()
  try {
    const client = createClient({ url: stack.url })
    for (const [file, totals] of expected) {
      const request = read(file)
      for (const body of toRequests(request)) {
        const response = await postOtlp(stack.url, body)
        if (!response.ok) throw new Error(`${file} was refused: ${await response.text()}`)
      }
      const accepted = await totalsOf(client, request, Object.keys(totals))
      await stored(stack.url)
      await trim(stack.deps)
      const wrong = [accepted, await totalsOf(client, request, Object.keys(totals))].find(
        (got) => !isDeepStrictEqual(got, totals),
      )
      console.log(
        wrong ? `FAILED ${file}, ${way}: ${JSON.stringify({ expected: totals, got: wrong })}` : `ok ${file}, ${way}`,
      )
      if (wrong) process.exitCode = 1
    }
  } finally {
    await stack.stop()
  }
}
