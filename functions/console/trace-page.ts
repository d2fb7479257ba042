import { buildTrace, toTimelineEntry } from '../../shared/model/trace/build-trace.js'
import { sessionOverview } from '../../shared/model/trace/overview.js'
import type { Trace } from '../../shared/model/trace/trace-schema.js'
import { treeJson } from '../../shared/model/trace/tree-json.js'
import { escapeHtml, scriptValue } from './escape.js'
import type { Page } from './open-page.js'
import { MAX_PAYLOAD_MEGABYTES, type PageRun } from './read-run.js'

const MAX_INDENT = 12
const MAX_LITERAL_DEPTH = 100
const LEFT_OUT = `<p>This run has more than ${MAX_PAYLOAD_MEGABYTES} MB of payloads, so this page leaves them out.
The console, the trace route and the exports have them.</p>`

function stepItem({ span_id, type, label, depth = 0, duration_ms }: Trace['steps'][number]): string {
  const indent = '&emsp;'.repeat(Math.min(depth, MAX_INDENT))
  const duration = duration_ms === undefined ? '' : `, ${duration_ms} ms`
  return `<li data-span-id="${escapeHtml(span_id)}">${indent}${escapeHtml(label)} <small>${type}${duration}</small></li>`
}

/**
 * The trace page in pieces: the steps as plain HTML, which the console replaces when it starts, and
 * `window.__TRACE__`. The timeline is written a page at a time, up to the fold's last event.
 */
export async function* tracePage(page: Page, { fold, pages, withPayloads }: PageRun): AsyncGenerator<string> {
  const { lastEventId } = fold
  const { id, goal, status } = sessionOverview(fold)
  const { steps, execution_tree } = buildTrace(fold)
  yield `${page.start}<main class="plain-trace"><h1>${escapeHtml(goal || id)}</h1>`
  yield `<p>Run <code>${escapeHtml(id)}</code>: ${status}</p>${withPayloads ? '' : LEFT_OUT}`
  yield `<ol>\n${steps.map(stepItem).join('\n')}\n</ol></main>`

  const fields = { job_id: id, goal, status, ...(!withPayloads && { payloads_omitted: true }), steps }
  const head = Object.entries(fields).map(([name, value]) => `"${name}":${scriptValue(JSON.stringify(value))}`)
  const deep = steps.some(({ depth = 0 }) => depth > MAX_LITERAL_DEPTH)
  yield `\n<script nonce="${page.nonce}">window.__TRACE__ = {${head.join(',')}`
  yield `,"tree":${scriptValue([...treeJson(execution_tree)].join(''), { deep })},"timeline":[`
  let separator = ''
  for await (const batch of pages) {
    const folded = batch.filter((event) => event.id <= lastEventId)
    if (folded.length === 0) break
    const entries = folded.map((event) => toTimelineEntry(withPayloads ? event : { ...event, data: {} }))
    yield separator + entries.map((entry) => scriptValue(JSON.stringify(entry))).join(',')
    separator = ','
  }
  yield `]};</script>\n${page.end}`
}
