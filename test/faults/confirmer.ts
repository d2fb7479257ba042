import { setTimeout as sleep } from 'node:timers/promises'
import type { Random } from './random.js'
import { request, type Target } from './request.js'

export interface ConfirmedCall {
  id: string
  /** The standing decision, as each decider was told it. */
  told: string[]
  /** How many would-be runners won the claim, and so ran the tool. */
  runs: number
}

const RIVALS = [0, 1, 2]

/** Asks about one tool call, has rivals decide it at once, and has rivals claim it both meanwhile and afterwards. */
async function confirmOne(target: Target, number: number, random: Random): Promise<ConfirmedCall> {
  const call = { sessionId: `confirm-${number}`, toolCallId: 'call', toolName: 'pay', arguments: { number } }
  const { body: asked } = await request(target, '/api/confirmations', call)
  const path = `/api/confirmations/${asked.id}`
  const decide = async () => {
    const { body } = await request(target, `${path}/decision`, { approved: random() < 0.75 })
    return (body.confirmation ?? body).status
  }
  const claim = async (holder: string) => (await request(target, `${path}/claim`, { holder })).status === 200
  const [told, early] = await Promise.all([Promise.all(RIVALS.map(decide)), claim('early')])
  const late = await Promise.all(RIVALS.map((rival) => claim(`late-${rival}`)))
  return { id: asked.id, told, runs: [early, ...late].filter(Boolean).length }
}

/** Keeps one confirmation after another under way until the signal aborts. */
export async function keepConfirming(target: Target, random: Random, signal: AbortSignal) {
  const calls: ConfirmedCall[] = []
  do {
    calls.push(await confirmOne(target, calls.length, random))
    await sleep(150)
  } while (!signal.aborted)
  return calls
}
