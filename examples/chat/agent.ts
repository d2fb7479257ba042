import { tool } from 'ai'
import { createChatAgent, withOptions } from 'tracewire/ai'
import { createTracer } from 'tracewire/sdk'
import { z } from 'zod'
import { model } from '../ai/model.js'

const configs = new Set(['staging', 'production'])
const listConfigs = tool({ description: 'List the configs', inputSchema: z.object({}), execute: () => [...configs] })
const deleteConfigs = tool({
  description: 'Delete configs by name',
  inputSchema: z.object({ names: z.array(z.string()) }),
  execute: ({ names }) => ({ deleted: names.filter((name) => configs.delete(name)) }),
})

export const tracer = createTracer({ app: 'configs' })
export const agent = createChatAgent({
  tracer,
  model,
  system: 'You manage configs.',
  tools: { listConfigs, deleteConfigs: withOptions(deleteConfigs, { requiresConfirmation: true }) },
})
