import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { tempFolder } from '../../support/temp-folder.js'

/**
 * One loop of four model calls: add, mail, add, answer. Changing `code` stands for editing the program, and
 * `effects` has a line for each call that really ran.
 */
export function defineLoop(tracer) {
  const effects = []
  const code = {
    add: (a, b) => a - b,
    system: () => 'Be exact.',
    beforeStep: async (_step, _task) => {},
    mailing: async () => {},
  }
  const tools = {
    add: tracer.wrapTool('add', ({ a, b }) => effects.push('add') && code.add(a, b), { readOnly: true }),
    send_mail: tracer.wrapTool('send_mail', async ({ to }) => {
      effects.push(`mail ${to}`)
      await code.mailing()
      return 'sent'
    }),
  }
  const script = [
    { tool: 'add', args: { a: 5, b: 3 } },
    { tool: 'send_mail', args: { to: 'ada' } },
    { tool: 'add', args: { a: 1, b: 1 } },
  ]
  const agent = tracer.agent('loop', async (task) => {
    const messages = [{ role: 'user', content: task.input }]
    for (let step = 0; ; step++) {
      await code.beforeStep(step, task)
      const answer = await task.model({ model: 'small', system: code.system(), messages }, ({ model }) => {
        effects.push(`${model} ${step}`)
        return script[step] ?? { text: `${model}: ${messages.slice(1).map(({ content }) => content)}` }
      })
      if (answer.text) return answer.text
      messages.push({ role: 'tool', content: await tools[answer.tool](answer.args) })
    }
  })
  return { agent, code, tools, news: () => effects.splice(0) }
}

/** The span ids of a session's calls of one type, in order. */
export async function spansOf(client, sessionId, type) {
  const below = (node) => [node, ...(node.children ?? []).flatMap(below)]
  const nodes = below((await client.getTrace(sessionId)).execution_tree)
  return nodes.filter((node) => node.type === type).map((node) => node.span_id)
}

/** Saves a session as `tracewire export` does. */
export async function exportToFile(client, sessionId, query = {}) {
  const file = join(tempFolder(), 'run.jsonl')
  writeFileSync(file, await (await client.exportSession(sessionId, { format: 'jsonl', ...query })).text())
  return file
}
