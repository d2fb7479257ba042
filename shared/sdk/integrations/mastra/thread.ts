import { type IntegrationScope, SdkError } from '../../integration.js'
import type { Agent, RunOptions, Step, Tool, Tools } from './types.js'

/** The source of the messages, and the tag of the system messages, that come from a thread. */
const MEMORY = 'memory'

/** What a thread gave a run. */
interface Recalled {
  messages: unknown[]
  system: unknown[]
  tools: { name: string; description?: string; schema: unknown }[]
}

export function threadOf({ requestContext, memory }: RunOptions): string | undefined {
  const thread = requestContext?.get('mastra__threadId') ?? memory?.thread
  return typeof thread === 'string' ? thread : Object(thread).id
}

/** The options of restored code, which reads no thread of the user's and writes to none. */
export function withoutThread(options: RunOptions): RunOptions {
  return { ...options, memory: { options: { readOnly: true } } }
}

function standIn({ name, description, schema }: Recalled['tools'][number]): [string, Tool] {
  const parameters = { [Symbol.for('vercel.ai.schema')]: true, jsonSchema: schema, validate: undefined }
  const execute = (): never => {
    throw new SdkError('no_thread', `"${name}" works on the thread, which a replay leaves alone.`)
  }
  return [name, { description, parameters, execute }]
}

/**
 * Records what a run's thread has put into its first step. Restored code gets the same messages, whatever has been
 * said since. Resolves to stand-ins for the memory's tools, which that code then lacks.
 */
export async function recall(scope: IntegrationScope, agent: Agent, options: RunOptions, step: Step): Promise<Tools> {
  const { messageList, requestContext, tools = {} } = step
  const read = async (): Promise<Recalled> => {
    const own = (await agent.getMemory({ requestContext }))?.listTools?.(options.memory?.options) ?? {}
    return {
      messages: messageList.get.remembered.db(),
      system: messageList.getSystemMessages(MEMORY),
      tools: Object.entries(tools)
        .filter(([name]) => Object.hasOwn(own, name))
        .map(([name, { description, parameters }]) => ({ name, description, schema: parameters?.jsonSchema })),
    }
  }
  const recalled = await scope.command('memory.recall', undefined, read, { readOnly: true })
  if (scope.task.mode === 'record') return {}
  messageList.removeByIds(messageList.get.remembered.db().map(({ id }) => id))
  messageList.clearSystemMessages(MEMORY)
  messageList.add(recalled.messages, MEMORY)
  messageList.addSystem(recalled.system, MEMORY)
  return Object.fromEntries(recalled.tools.map(standIn))
}
