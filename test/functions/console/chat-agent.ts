import { startScriptedModel } from '../../../infra/demo/model/scripted-model.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { createChatAgent } from '../../../shared/sdk/integrations/ai/index.js'
import { configScript, configTools, modelAt } from '../../shared/sdk/chat/configs-agent.js'

/** The configs agent, connected. `ran` names the tools that have really run. */
export async function startChatAgent(url, script = configScript) {
  const scripted = await startScriptedModel({ script })
  const ran = []
  const tracer = createTracer({ url, app: 'configs' })
  const tools = configTools((name) => void ran.push(name))
  const agent = createChatAgent({ tracer, model: modelAt(scripted.baseUrl), tools })
  await agent.ready()
  return {
    ran,
    async stop() {
      await agent.close()
      await tracer.shutdown()
      await scripted.stop()
    },
  }
}
