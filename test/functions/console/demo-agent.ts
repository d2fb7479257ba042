import { Log } from '@eko-ai/eko'
import { demoScript } from '../../../infra/demo/demo-script.js'
import { startScriptedModel } from '../../../infra/demo/model/scripted-model.js'
import { writeShopFiles } from '../../../infra/demo/shop-files.js'
import { createDemoEko, scriptedDemoModel } from '../../../infra/demo/workflow.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { tempFolder } from '../../support/index.js'

/** The demo's agents on real Eko, with a scripted model that a test can hold in the middle of an answer. */
export async function startDemoAgent(tracerOptions) {
  Log.setLevel(5)
  const folder = tempFolder()
  await writeShopFiles(folder)
  let held: { applies: (turn) => boolean; until: Promise<void> } | undefined
  const model = await startScriptedModel({
    script: (turn) => ({
      ...demoScript(turn),
      beforeEnd: async () => void (held?.applies(turn) && (await held.until)),
    }),
  })
  const tracer = createTracer({ ...tracerOptions, app: 'demo' })
  const eko = tracer.enable(createDemoEko(folder, scriptedDemoModel(model.baseUrl)))
  return {
    folder,
    tracer,
    run: (task, id) => eko.run(task.prompt, id, task.variables),
    /** Keeps the answers to these turns open after their text has streamed. Returns what lets them end. */
    hold(applies) {
      let release = () => {}
      held = { applies, until: new Promise((resolve) => (release = resolve)) }
      return release
    },
    async stop() {
      await tracer.shutdown()
      await model.stop()
    },
  }
}
