import { MessagesAnnotation, START, StateGraph } from '@langchain/langgraph'
import { ToolNode, toolsCondition } from '@langchain/langgraph/prebuilt'
import { ChatOpenAI } from '@langchain/openai'
import type { Subject } from '../subject.js'
import { agentOf, toolsOf } from './langgraph-parts.js'

export default ((setup) => {
  const tools = toolsOf(setup)
  const configuration = { baseURL: setup.baseUrl }
  const model = new ChatOpenAI({ model: setup.model, apiKey: 'scripted', maxRetries: 0, configuration }).bindTools(
    tools,
  )
  const graph = new StateGraph(MessagesAnnotation)
    .addNode('model', async ({ messages }) => ({
      messages: await model.invoke([['system', setup.system], ...messages]),
    }))
    .addNode('tools', new ToolNode(tools))
    .addEdge(START, 'model')
    .addConditionalEdges('model', toolsCondition)
    .addEdge('tools', 'model')
  return agentOf(graph.compile(), setup)
}) satisfies Subject
