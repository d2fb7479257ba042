// Redaction's two rates. With --show it prints each changed line and each miss.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { hideCredentials } from '../../shared/model/redaction/credentials.js'
import { isLeft, MADE_UP } from '../shared/model/redaction/made-up-secrets.js'

const SOURCE = /\.(?:[cm]?[jt]s|[jt]sx|css|py)$/
/** Tests and benchmarks are full of literal passwords, which no rule can tell from real ones. */
const TEST = /\/(?:tests?|__tests__|benchmarks?)\/|\.(?:test|spec)\./
const SAMPLES = 10_000
const show = process.argv.includes('--show')

const counts = { source: { files: 0, lines: 0, changed: 0 }, tests: { files: 0, lines: 0, changed: 0 } }
const speed = { characters: 0, ms: 0 }
for (const entry of readdirSync('node_modules', { recursive: true, withFileTypes: true })) {
  if (!entry.isFile() || !SOURCE.test(entry.name)) continue
  const path = join(entry.parentPath, entry.name)
  const text = readFileSync(path, 'utf8')
  const started = performance.now()
  const hidden = hideCredentials(text)
  speed.ms += performance.now() - started
  const total = TEST.test(path) ? counts.tests : counts.source
  total.files++
  speed.characters += text.length
  const lines = text.split('\n')
  total.lines += lines.length
  if (hidden === text) continue
  const kept = new Set(hidden.split('\n'))
  for (const line of lines.filter((each) => !kept.has(each))) {
    total.changed++
    if (!show) continue
    const at = Math.max(0, hideCredentials(line).indexOf('[REDACTED]') - 50)
    console.log(`${path}\t${line.slice(at, at + 110).trim()}`)
  }
}
for (const [kind, total] of Object.entries(counts)) {
  const rate = ((total.changed / total.lines) * 100_000).toFixed(2)
  console.log(`${kind}: ${total.changed} of ${total.lines} lines in ${total.files} files changed: ${rate} in 100,000`)
}
console.log(`${Math.round(speed.characters / speed.ms / 1000)} million characters a second`)

for (const [kind, secrets] of Object.entries(MADE_UP)) {
  const samples = fc.sample(secrets, { seed: 1, numRuns: SAMPLES })
  const missed = samples.filter(({ secret, text }) => isLeft(secret, hideCredentials(text)))
  if (show) for (const { text } of missed.slice(0, 25)) console.log(`missed\t${JSON.stringify(text)}`)
  console.log(`${kind}: ${missed.length} of ${SAMPLES} missed`)
}
