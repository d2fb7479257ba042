import { connect } from 'nats'

const taskId = 'invoice 7/2026'
const messages = [
  { taskId, id: '1', type: 'job_created', payload: { goal: 'Check invoice 7' } },
  { taskId, id: '2', type: 'node_started', payload: { node_id: 'check' } },
  { taskId, id: '3', type: 'node_finished', payload: { node_id: 'check', payload_results: 'Paid' } },
  { taskId, id: '4', type: 'job_completed' },
]

const token = Array.from(Buffer.from(taskId), (byte) => {
  const character = String.fromCharCode(byte)
  return /[\w-]/.test(character) ? character : `%${byte.toString(16).toUpperCase().padStart(2, '0')}`
}).join('')

const { host, username, password } = new URL(process.env.NATS_URL ?? 'nats://127.0.0.1:4222')
const nats = await connect({ servers: host, user: username || undefined, pass: password || undefined })
await nats.jetstream().publish(`tracewire.events.default.${token}`, JSON.stringify(messages))
await nats.close()
