import { checkLarge, checkUnstorable } from './checker.js'
import { contentOf, type LargePayload, planLargePayloads, readLarge, sendLarge } from './large-payloads.js'
import type { Random } from './random.js'
import type { Topology } from './topology.js'
import { planUnstorable, sendUnstorable, type Unstorable } from './unstorable.js'

const LARGE_A_FAULT = 2

/** The large and the unstorable messages of a run. Each fault has a share, which is sent while it strikes. */
export class AwkwardMessages {
  readonly #large: LargePayload[]
  readonly #unstorable: Unstorable[]
  readonly #refused = new Set<string>()
  #sent = 0

  constructor(
    private readonly topology: Topology,
    random: Random,
    faults: number,
  ) {
    this.#large = planLargePayloads(random, LARGE_A_FAULT * Math.max(faults, 1))
    this.#unstorable = planUnstorable(random, faults)
  }

  /** Sends up to this fraction of them. Each large payload is read back at once, while it may still be in NATS. */
  async sendUpTo(fraction: number) {
    const from = this.#sent
    this.#sent = fraction
    const due = <Item>(all: Item[]) => all.slice(Math.floor(all.length * from), Math.floor(all.length * fraction))
    const sendAndRead = async (large: LargePayload) => {
      await sendLarge(this.topology, large)
      return this.#checkLarge(large, 'just acknowledged')
    }
    const sendBad = async () => {
      for (const bad of due(this.#unstorable)) if (await sendUnstorable(this.topology, bad)) this.#refused.add(bad.id)
      return []
    }
    return (await Promise.all([...due(this.#large).map(sendAndRead), sendBad()])).flat()
  }

  /** Reads them back. A dead letter of any other session is a problem too. */
  async findProblems() {
    const { sql } = this.topology
    const problems: string[] = []
    for (const large of this.#large) problems.push(...(await this.#checkLarge(large, 'at the end')))
    const letters = await sql`select session_id as id, reason from dead_letters`
    for (const { id, kind, way } of this.#unstorable) {
      const rows = await sql`select source_id from events where project = 'default' and session_id = ${id} order by id`
      const found = checkUnstorable({
        refused: this.#refused.has(id),
        deadLetters: letters.filter((letter) => letter.id === id).length,
        sourceIds: rows.map((row) => row.source_id),
      })
      problems.push(...found.map((problem) => `${kind} over ${way}, ${id}: ${problem}`))
    }
    const unexpected = letters.filter((letter) => !this.#unstorable.some(({ id }) => id === letter.id))
    return [...problems, ...unexpected.map(({ id, reason }) => `dead letter of ${id}: ${reason}`)]
  }

  summary() {
    const unstorable = `${this.#unstorable.length} unstorable messages, of which ${this.#refused.size} were refused`
    return `${this.#large.length} large payloads; ${unstorable}`
  }

  async #checkLarge(large: LargePayload, when: string) {
    const problems = checkLarge(contentOf(large), await readLarge(this.topology, large))
    return problems.map((problem) => `the ${large.kind} ${large.id}, ${when}: ${problem}`)
  }
}
