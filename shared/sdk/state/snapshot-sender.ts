import { SnapshotSplitter } from '../../model/snapshot/split-snapshot.js'
import type { Section } from '../../model/snapshot/stored-context.js'
import { lostValue } from '../../model/snapshot/tagged.js'
import type { Channel } from '../delivery/channel.js'

const TOO_LARGE = JSON.stringify(lostValue('too_large'))

/** The same shape with nothing in it, since a reader needs the conversation and the results to be lists. */
function emptied({ field, json }: Section): string {
  if (field === 'conversation') return `[${TOO_LARGE}]`
  if (field !== 'results') return TOO_LARGE
  return JSON.stringify((JSON.parse(json) as object[]).map((entry) => ({ ...entry, result: lostValue('too_large') })))
}

/** Leaves out the largest values until the rest fit. */
function withinLimit(sections: Section[], maxBytes: number): Section[] {
  if (sections.reduce((sum, { json }) => sum + json.length * 3, 0) <= maxBytes) return sections
  const sizes = new Map(sections.map((section) => [section, Buffer.byteLength(section.json)]))
  let excess = [...sizes.values()].reduce((sum, size) => sum + size, 0) - maxBytes
  const left = new Set<Section>()
  for (const [section, size] of [...sizes].sort((a, b) => b[1] - a[1])) {
    if (excess <= 0) break
    left.add(section)
    excess -= size
  }
  return sections.map((section) => (left.has(section) ? { ...section, json: emptied(section) } : section))
}

/** Sends the snapshots of one session, each with only the parts that the session lacks. */
export class SnapshotSender {
  readonly #splitter = new SnapshotSplitter()

  constructor(private readonly maxBytes: number) {}

  send(channel: Channel, sections: Section[], labels: Record<string, unknown>, vital: boolean): void {
    const context = this.#splitter.split(withinLimit(sections, this.maxBytes))
    const onLost = (): void => this.#splitter.forget()
    channel.send('snapshot', { labels: { ...labels, context } }, { vital, onLost, maxBytes: Number.POSITIVE_INFINITY })
  }
}
