import { Agent, Eko, type LLMs } from '@eko-ai/eko'
import type { Tool, ToolResult } from '@eko-ai/eko/types'
import { z } from 'zod'
import type { ModelRequest } from '../../shared/sdk/index.js'
import { type ShopTool, shopTools } from './shop-tools.js'

/** A task of the demo: the arguments of `eko.run`, but for the id. */
export interface DemoTask {
  prompt: string
  variables: Record<string, unknown>
}

/** Variables with these names describe the session. */
const SESSION = { agentId: 'on-call', agentName: 'On-call assistant', userId: 'demo', conversationId: 'slow-checkout' }

/** Triage, then Logs and Metrics in parallel, then Reporter. */
export const INVESTIGATION: DemoTask = {
  prompt: 'Checkout has been slow since about 09:15. Find out why and write an incident report.',
  variables: {
    ...SESSION,
    service: 'checkout',
    agentParallel: true,
    plan_ext_prompt: 'Use Triage, then Logs and Metrics in parallel, then Reporter.',
  },
}

/** One agent, whose second tool waits for approval. */
export const ROLLBACK: DemoTask = {
  prompt: 'Tell customers that we are on it, then roll checkout back to 2.13.4.',
  variables: { ...SESSION, plan_ext_prompt: 'Use Operator only.' },
}

/** One agent that measures again and again, because the made-up shop never gets faster. */
export const WATCH: DemoTask = {
  prompt: "Keep measuring checkout's latency until its p95 is below 300 ms.",
  variables: { ...SESSION, plan_ext_prompt: 'Use Metrics only.' },
}

/** Where the model is. */
export interface DemoModel {
  baseUrl: string
  apiKey: string
  model: string
  /** The provider's name in the trace. */
  provider?: string
  pricing?: ModelRequest['pricing']
}

/** The scripted model at `baseUrl`. Its prices are made up, so that the console has a cost to show. */
export function scriptedDemoModel(baseUrl: string): DemoModel {
  const pricing = {
    currency: 'USD',
    inputPricePerToken: '0.000003',
    outputPricePerToken: '0.000015',
    cacheReadPricePerToken: '0.0000003',
  }
  return { baseUrl, apiKey: 'none', model: 'scripted-demo', provider: 'scripted', pricing }
}

/** Eko's compatible provider does not ask for usage, and without being asked OpenAI streams none. */
const fetchWithUsage: typeof fetch = (url, init) => {
  const body = JSON.parse(String(init?.body))
  if (body.stream) body.stream_options = { include_usage: true }
  return fetch(url, { ...init, body: JSON.stringify(body) })
}

function toEkoTool({ args, run, ...rest }: ShopTool): Tool {
  return {
    ...rest,
    parameters: z.toJSONSchema(args, { target: 'draft-7' }) as Tool['parameters'],
    async execute(given): Promise<ToolResult> {
      return { content: [{ type: 'text', text: JSON.stringify(await run(args.parse(given))) }] }
    },
  }
}

/** The demo's agents, with tools that work on the shop's files in `folder`. */
export function createDemoEko(folder: string, { baseUrl, apiKey, model, provider, pricing }: DemoModel): Eko {
  const config = { baseURL: baseUrl, name: provider, pricing, maxTokens: 4096 }
  const llms: LLMs = { default: { provider: 'openai-compatible', model, apiKey, config, fetch: fetchWithUsage } }
  const shop = shopTools(folder)
  const agent = (name: string, description: string, ...tools: ShopTool[]): Agent =>
    new Agent({ name, description, tools: tools.map(toEkoTool) })
  const agents = [
    agent('Triage', 'Finds the change that most likely caused an incident.', shop.listDeploys),
    agent('Logs', "Finds what a service's errors have in common.", shop.searchLogs),
    agent('Metrics', 'Measures how much slower a service has become.', shop.measureLatency),
    agent('Reporter', 'Writes a short incident report from the findings of the others.', shop.writeReport),
    agent('Operator', 'Informs customers and changes what runs in production.', shop.postStatus, shop.rollBack),
  ]
  return new Eko({ llms, agents })
}
