import { expect, it } from 'vitest'
import { callKey } from '../../../shared/model/snapshot/call-key.js'
import { findUnrestorable } from '../../../shared/model/snapshot/tagged.js'
import { Ledger } from '../../../shared/sdk/commands/ledger.js'
import { Redactor } from '../../../shared/sdk/serialise/redactor.js'
import { serialise } from '../../../shared/sdk/serialise/serialise.js'

const CODE = 'db = connect(user=user, password=password)'
const AS_RECORDED_BY_0_1_0 = 'db = connect(user=user, password=[REDACTED]'

function decide(mode, recordedText) {
  const tool = { kind: 'tool', name: 'write_file', nodeId: 'A' }
  const record = { ...tool, id: '1', input: { text: recordedText }, committed: { order: 0, json: '{"result":"ok"}' } }
  const ledger = new Ledger({ mode, taskId: 't', snapshot: {}, recording: { commands: [record], runs: [] } })
  const input = JSON.parse(serialise({ text: CODE }, new Redactor()).json)
  return ledger.decide({ ...tool, key: callKey({ ...tool, input }), input: () => input })
}

it.each([
  ['replay', 'new_side_effect'],
  ['resume', 'run_diverged'],
])('a %s stops at a tool whose input 0.1.0 redacted differently', (mode, code) => {
  expect(decide(mode, CODE)).toMatchObject({ action: 'inject' })
  expect(() => decide(mode, AS_RECORDED_BY_0_1_0)).toThrow(expect.objectContaining({ code }))
})

it('code that a tool read can be restored', () => {
  expect(findUnrestorable(JSON.parse(serialise(CODE, new Redactor()).exact), 'result')).toEqual([])
})
