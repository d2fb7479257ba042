import { appendFile } from 'node:fs/promises'
import { Agent, Eko, type LLMs } from '@eko-ai/eko'
import type { Tool } from '@eko-ai/eko/types'
import type { ToolOptions } from 'tracewire/sdk'

const { OPENAI_BASE_URL, OPENAI_API_KEY = '', OPENAI_MODEL = 'gpt-4o-mini', NOTES_FILE = 'notes.txt' } = process.env

// #region tool
const addNote: Tool & ToolOptions = {
  name: 'add_note',
  description: 'Add a line to the notes',
  parameters: { type: 'object', properties: { text: { type: 'string' } }, required: ['text'] },
  durable: true,
  async execute({ text }) {
    await appendFile(NOTES_FILE, `${text}\n`)
    return { content: [{ type: 'text', text: 'Added' }] }
  },
}
// #endregion

const llms: LLMs = {
  default: { provider: 'openai', model: OPENAI_MODEL, apiKey: OPENAI_API_KEY, config: { baseURL: OPENAI_BASE_URL } },
}

export const eko = new Eko({
  llms,
  agents: [new Agent({ name: 'Notes', description: "Keeps the user's notes.", tools: [addNote] })],
})
