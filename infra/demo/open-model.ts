import { chatScript } from './chat-script.js'
import { demoScript } from './demo-script.js'
import { type ScriptedModel, startScriptedModel } from './model/scripted-model.js'
import { supportScript } from './support-script.js'
import { type DemoModel, scriptedDemoModel } from './workflow.js'

const LIVE_VARIABLES = ['OPENAI_BASE_URL', 'OPENAI_API_KEY', 'OPENAI_MODEL']

export interface OpenModel {
  model: DemoModel
  /** Says what kind of model it is. */
  label: string
  scripted?: ScriptedModel
}

function liveModel(): OpenModel {
  const [baseUrl, apiKey, model] = LIVE_VARIABLES.map((name) => process.env[name]?.trim())
  if (!baseUrl || !apiKey || !model) {
    const missing = LIVE_VARIABLES.filter((name) => !process.env[name]?.trim())
    throw new Error(`--live needs ${missing.join(', ')}. Set them, or leave --live out to use the scripted model.`)
  }
  const url = URL.parse(baseUrl)
  if (!url?.protocol.startsWith('http')) {
    throw new Error('OPENAI_BASE_URL must be an HTTP address, such as https://api.openai.com/v1.')
  }
  const provider = url.hostname === 'api.openai.com' ? 'openai' : undefined
  return { model: { baseUrl, apiKey, model, provider }, label: `${model} at ${url.host} (live)` }
}

/** The model that the environment names, or the scripted one, started. */
export async function openModel(live: boolean, paceMs: number): Promise<OpenModel> {
  if (live) return liveModel()
  const scripted = await startScriptedModel({
    script: (turn) => chatScript(turn) ?? supportScript(turn) ?? demoScript(turn),
    paceMs,
  })
  const label = `scripted, at ${scripted.baseUrl} (no language model; its prices are made up)`
  return { model: scriptedDemoModel(scripted.baseUrl), label, scripted }
}
