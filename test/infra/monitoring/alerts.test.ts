import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { parse } from 'yaml'
import { ROOT, startStack } from '../../support/index.js'
import { scrape } from './scrape.js'

const read = (path) => readFileSync(join(ROOT, path), 'utf8')

test('every alert is documented, and reads metrics that a new instance reports', async () => {
  const { rules } = parse(read('infra/deploy/prometheus/alerts.yml')).groups[0]
  const stack = await startStack()
  onTestFinished(() => stack.stop())
  // Prometheus adds `up` itself.
  const reported = ['up', ...Object.keys(await scrape(stack.url)).map((series) => series.split('{')[0])]
  const used = rules.flatMap(({ expr }) => {
    const withoutLabels = expr.replace(/by \(.*?\)|\{.*?\}|\[.*?\]/g, '')
    return withoutLabels.match(/\b[a-z_]+\b(?!\s*\()/g)
  })
  expect(used).toContain('tracewire_oldest_unstored_event_age_seconds')
  expect(used).toContain('tracewire_derived_lag_seconds')
  expect(used.filter((name) => !reported.includes(name))).toEqual([])
  for (const { alert } of rules) expect(read('docs/guides/monitoring.md')).toContain(`\`${alert}\``)
})
