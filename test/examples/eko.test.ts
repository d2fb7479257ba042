import { expect, it, onTestFinished } from 'vitest'
import { ekoPlan } from '../../infra/demo/model/eko-plan.js'
import { call, linesOf } from '../shared/sdk/integrations/eko/diamond.js'
import { setUpRig } from '../shared/sdk/integrations/eko/rig.js'
import { spawnScript, until } from '../support/index.js'

const rig = setUpRig()

it('records the example, and its worker replays it', async () => {
  const plan = { text: ekoPlan('Note', '', [{ name: 'Notes', task: 'Add the note' }]) }
  rig.script(({ task, step }) => (task ? [call('add_note', { text: 'Milk' }), { text: 'Noted' }][step] : plan))
  const env = { TRACEWIRE_URL: rig.stack.url, OPENAI_BASE_URL: rig.model.baseUrl, NOTES_FILE: rig.newFile() }
  const [, id] = await spawnScript('examples/eko/run.ts', [], { env }).waitFor(/Session (\S+): Noted/)
  const worker = spawnScript('examples/eko/worker.ts', [], { env })
  onTestFinished(() => worker.kill())

  await until(async () => (await rig.client.getSession(id)).status === 'completed')
  expect(await rig.client.getSession(id)).toMatchObject({ userId: 'user-7', app: 'notes' })
  const outcome = await until(() => rig.replay(id, { nodeId: `${id}-00` }), 'a worker', 100_000)
  expect(outcome).toMatchObject({ status: 'completed', result: 'Noted' })
  expect([linesOf(env.NOTES_FILE), rig.model.served.requests]).toEqual([['Milk'], 3])
})
