import { appendFileSync, existsSync, readFileSync } from 'node:fs'
import { coreOf } from '../../../shared/sdk/core-of.js'
import { createTracer } from '../../../shared/sdk/index.js'

/** What has really happened, a line for each tool run and each model request. */
export const effectsIn = (file) => (existsSync(file) ? readFileSync(file, 'utf8').split('\n').filter(Boolean) : [])

/** A → (B, C) → D. Each node asks a scripted model and has a tool append the answer to the file named by the input. */
export function createDiamond(options, { hang = async (_moment, _stopping) => {} } = {}) {
  const tracer = createTracer(options)

  async function step(node, question) {
    const { nodeId, input: file, variables } = node
    const stopping = coreOf(tracer).current().task.signal
    const request = { model: 'small', system: 'plain', messages: [{ role: 'user', content: question }] }
    const answer = await node.model(request, ({ model, system, report }) => {
      appendFileSync(file, `model ${nodeId}\n`)
      report({ usage: { inputTokens: 10, outputTokens: 5 } })
      return `${nodeId}[${model} ${system} ${question}]`
    })
    const tool = { name: `write${nodeId}`, args: { answer }, requiresConfirmation: variables.get('risky') === nodeId }
    await node.tool(tool, async () => {
      appendFileSync(file, `tool ${nodeId}\n`)
      await hang(`inside ${nodeId}`, stopping)
      if (variables.get('broken') === nodeId) throw new Error(`${nodeId} is broken, with Bearer hunter2hunter2hunter2`)
      variables.set(`from${nodeId}`, answer)
    })
    await hang(`after ${nodeId}`, stopping)
    node.conversation.push({ role: 'assistant', content: answer })
    return answer
  }

  const agent = tracer.agent('diamond', {
    A: (node) => step(node, 'start'),
    B: { dependsOn: ['A'], run: (node) => step(node, node.variables.get('topic')) },
    C: { dependsOn: ['A'], run: (node) => step(node, node.variables.get('colour')) },
    D: {
      dependsOn: ['B', 'C'],
      run: (node) => step(node, `${node.results.get('B')} + ${node.variables.get('fromC')}`),
    },
  })
  return { tracer, agent }
}
