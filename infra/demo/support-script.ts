import type { Answer, Turn } from './model/script.js'

const ROLE = 'You answer the customers of a shop.'
export const THOROUGH_PROMPT = `${ROLE} Give the order's state, and a tracking number if it has one.`
export const BRIEF_PROMPT = `${ROLE} Be brief. If an order is late, make up for it.`

/** What the scripted model answers the demo's support agent, or undefined if the request is another's. */
export function supportScript({ system, user }: Turn): Answer | undefined {
  if (!system.startsWith(ROLE)) return undefined
  const { id, state, tracking } = JSON.parse(user.slice(user.indexOf('{')))
  if (!/brief/i.test(system)) {
    const where = tracking ? ` Its tracking number is ${tracking}.` : ''
    return { text: `Thank you for asking. Order ${id} is ${state}.${where}` }
  }
  return state === 'late' ? { toolCalls: [{ name: 'send_voucher', args: { id } }] } : { text: `It is ${state}.` }
}
