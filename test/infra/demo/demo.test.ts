import { join } from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { demoScript } from '../../../infra/demo/demo-script.js'
import { startScriptedModel } from '../../../infra/demo/model/scripted-model.js'
import { createClient } from '../../../shared/client/index.js'
import { readAll } from '../../e2e/pipeline/talk.js'
import { linesOf } from '../../shared/sdk/integrations/eko/diamond.js'
import { ofType, replay } from '../../shared/sdk/integrations/eko/rig.js'
import { runCli, spawnCli, tempFolder } from '../../support/index.js'

const idsIn = (stdout) => [...stdout.matchAll(/\/runs\/(\S+)/g)].map((found) => found[1])

async function start(args, env = {}) {
  const command = spawnCli([...args, '--port', '0'], { env })
  onTestFinished(() => command.stop())
  const [, url] = await command.waitFor(/listening on (\S+)/)
  return { ...command, url, client: createClient({ url }) }
}

describe('tracewire demo', { timeout: 240_000 }, () => {
  it('ends under --exit, and after a restart its runs read back with the tokens that the model served', async () => {
    const model = await startScriptedModel({ script: demoScript })
    onTestFinished(() => model.stop())
    const folder = await tempFolder()
    const env = { OPENAI_BASE_URL: model.baseUrl, OPENAI_API_KEY: 'key-1234567890', OPENAI_MODEL: 'mine' }
    const demo = await start(['demo', '--exit', '--live', '--data-dir', folder], env)
    const { code, stdout, stderr } = await demo.exited
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
    expect(stdout).toMatch(/Model: mine .*live.*Triage → \(Logs, Metrics\) → Reporter.*confirmation_decided +approved/s)

    const { url, client } = await start(['serve', '--data-dir', folder])
    const sessions = await Promise.all(idsIn(stdout).map((id) => client.getSession(id)))
    const events = (await Promise.all(idsIn(stdout).map((id) => readAll(url, id)))).flat()
    expect(sessions.map(({ status }) => status)).toEqual(['completed', 'completed', 'aborted'])
    expect(sessions[2]).toMatchObject({
      stopReason: expect.stringMatching(/4 model calls/),
      resources: { llmCalls: 8 },
    })
    const sum = (rows, count) => rows.reduce((total, row) => total + row[count], 0)
    const usages = ofType(events, 'llm_request_complete').map(({ usage }) => usage)
    for (const count of ['inputTokens', 'outputTokens']) {
      expect(sum(usages, count)).toBe(model.served[count])
      expect(
        sum(
          sessions.map(({ resources }) => resources),
          count,
        ),
      ).toBe(model.served[count])
    }
  })

  it('waits for approval, serves replays and chat meanwhile, and stays up until Ctrl-C', async () => {
    const folder = await tempFolder()
    const demo = await start(['demo', '--pace', '0', '--data-dir', folder])
    const { client } = demo
    await demo.waitFor(/The agent waits for you/)
    expect(demo.stdout()).toMatch(/Model: scripted/)
    expect(demo.stdout()).toMatch(/recorded +(13 model calls, \d+ tokens in, \d+ out).*\n.*served +\1\n/)
    expect(demo.stdout()).toMatch(
      /thorough +score 1.00, regressions 0.*\nbrief +score 0.67, regressions 2, .* effect 1\n/,
    )
    const [first, second] = idsIn(demo.stdout())

    const nodeId = `${first}-01`
    expect(await replay(client, first, { nodeId, cascade: true })).toMatchObject({ status: 'completed' })
    const edited = await replay(client, first, { nodeId, cascade: true, variables: { since: '09:25' } })
    expect(edited.nodes[0].result).toMatch(/errors since 09:25/)
    expect(edited).toMatchObject({ code: 'new_side_effect', reason: expect.stringContaining('write_report') })
    expect(linesOf(join(folder, 'demo/incidents.md')).filter((line) => line.startsWith('##'))).toHaveLength(1)

    const say = (message) => client.chat({ sessionId: 'talk', message })
    expect((await say('How slow is it?')).message).toContain('"p95":2560')
    expect(await say('Roll it back')).toMatchObject({ type: 'confirm' })
    expect((await say('yes')).message).toContain('"replaced":"2.14.0"')

    const [{ id }] = (await client.listConfirmations({ sessionId: second })).confirmations
    await client.decideConfirmation(id, { approved: false })
    await demo.waitFor(/Checkout was not rolled back.*budget of 4 model calls.*The agent waits for you/s)
    await client.stopSession(idsIn(demo.stdout())[2], { reason: 'Enough' })
    await demo.waitFor(/aborted: Enough.*stays up as a worker/s)
    expect(await demo.stop('SIGINT')).toMatchObject({ code: 0, stderr: '' })
  })

  it('names what --live lacks', async () => {
    const { code, stderr } = await runCli(['demo', '--live'], { env: { OPENAI_MODEL: 'mine' } })
    expect([code, stderr]).toEqual([1, expect.stringContaining('--live needs OPENAI_BASE_URL, OPENAI_API_KEY.')])
  })
})
