import { randomUUID } from 'node:crypto'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createClient } from 'tracewire/client'
import { createTracer } from 'tracewire/sdk'
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest'
import type { Script } from '../../infra/demo/model/script.js'
import { coreOf } from '../../shared/sdk/core-of.js'
import { decide, pendingIn, untilStatus } from '../functions/confirm/talk.js'
import { readAllEvents } from '../support/events.js'
import { type ScriptOptions, spawnScript, startStack, tempFolder, until } from '../support/index.js'
import { FRAMEWORK_ARGS } from './resolve-frameworks.js'
import { startScriptedProvider } from './scripted-provider.js'
import { buildAgent, MODEL } from './subject.js'

const USAGE = { inputTokens: 1000, cacheReadTokens: 400, outputTokens: 50 }
const PRICE = { model: MODEL, inputPricePerMillion: 3, cacheReadPricePerMillion: 0.5, outputPricePerMillion: 20 }
/** 600 × 3 + 400 × 0.5 + 50 × 20. */
const MICRODOLLARS_A_CALL = 3000
const REASONING_TOKENS = 10

export interface ConformanceOptions {
  /** `false` for a wire format that does not count reasoning tokens apart. */
  reasoningTokens?: boolean
  /** For the worker's process. */
  worker?: ScriptOptions
}

const call = (name, value) => ({ toolCalls: [{ name, args: { value } }] })

/** A model that calls these tools in turn, and then tells what they gave. */
const calling =
  (...calls): Script =>
  ({ toolResults, system }) => {
    const next = calls[toolResults.length]
    if (next) return call(...(next.split(' ') as [string, string]))
    return { text: `${system.includes('SHOUT') ? 'LOUD' : 'Calm'} report: ${toolResults.join(' and ')}` }
  }

/** What every integration must do. `subject` is a module whose default export is a `Subject`. */
export function conformance(name: string, subject: URL, options: ConformanceOptions = {}) {
  const scripts = new Map<string, Script>()
  const budgets = new Map()
  const tasks = new Map()
  const faults = []
  let stack, url, client, provider, tracer, worker, traced, untraced, effectsFile

  const script: Script = async (turn) => {
    const [id] = /job-[\da-f-]{36}/.exec(JSON.stringify(turn.messages))
    return { usage: { ...USAGE, reasoningTokens: REASONING_TOKENS }, ...(await scripts.get(id)(turn)) }
  }

  /** A run for which the model follows `script`. */
  function job(script: Script, stream: boolean) {
    const taskId = `job-${randomUUID()}`
    scripts.set(taskId, script)
    return { taskId, prompt: `Do ${taskId}`, stream }
  }

  /** What `work` came to, with the requests that the model got and the tools that ran meanwhile. */
  async function observe(work) {
    writeFileSync(effectsFile, '')
    const before = provider.requests.length
    const outcome = await work().then(
      (value) => ({ value }),
      (error) => ({ error: `${error.name}: ${error.message}` }),
    )
    return { ...outcome, requests: provider.requests.length - before, effects: effects() }
  }
  const effects = () => readFileSync(effectsFile, 'utf8').split('\n').slice(0, -1)

  async function ended(id, status = 'completed') {
    await tracer.flush()
    const session = await until(async () => {
      const session = await client.getSession(id)
      return session.endTime && session
    }, `${id} to end`)
    expect(session.status).toBe(status)
    return session
  }

  async function record(script, stream) {
    const run = job(script, stream)
    const text = await traced(run)
    await ended(run.taskId)
    return { id: run.taskId, text }
  }

  async function replay(id, edits = {}) {
    const { value, ...seen } = await observe(async () => {
      const { replayId } = await client.startReplay(id, edits)
      return client.getReplay(replayId, { wait: 60 })
    })
    expect(seen.error).toBeUndefined()
    return { ...value, ...seen, said: JSON.stringify(value.result) }
  }

  const eventsOf = async (id, type) => (await readAllEvents(url, id)).filter((event) => event.type === type)

  const totalsOf = (llmCalls, toolCalls) => ({
    llmCalls,
    toolCalls,
    inputTokens: llmCalls * USAGE.inputTokens,
    cacheReadTokens: llmCalls * USAGE.cacheReadTokens,
    outputTokens: llmCalls * USAGE.outputTokens,
    reasoningTokens: options.reasoningTokens === false ? 0 : llmCalls * REASONING_TOKENS,
    cost: { USD: String((llmCalls * MICRODOLLARS_A_CALL) / 1e6) },
    unpricedCalls: 0,
  })

  describe(name, () => {
    beforeAll(async () => {
      const folder = tempFolder()
      const priceFile = join(folder, 'prices.json')
      effectsFile = join(folder, 'effects')
      writeFileSync(priceFile, JSON.stringify([PRICE]))
      ;[stack, provider] = await Promise.all([startStack({ priceFile }), startScriptedProvider(script)])
      url = stack.url
      client = createClient({ url })
      const where = [subject.href, provider.baseUrl, effectsFile] as const
      const env = { ...options.worker?.env, TRACEWIRE_URL: url }
      worker = spawnScript('test/frameworks/subject-worker.ts', [...where], {
        nodeArgs: FRAMEWORK_ARGS,
        ...options.worker,
        env,
      })
      tracer = createTracer({ url, worker: false, onError: (error) => faults.push(error) })
      // Each integration starts its tasks here, whatever the shape of its own options.
      const core = coreOf(tracer)
      const { startTask } = core
      core.startTask = (given) => {
        const task = startTask({ ...given, budget: budgets.get(given.taskId) })
        tasks.set(task.taskId, task)
        return task
      }
      untraced = await buildAgent(...where)
      traced = await buildAgent(...where, tracer)
      await worker.waitFor(/serving/)
    })
    afterEach(() => expect(faults.splice(0)).toEqual([]))
    afterAll(async () => {
      await Promise.all([worker?.kill(), tracer?.shutdown(), provider?.stop()])
      await stack?.stop()
    })

    describe.each([
      ['whole', false],
      ['streamed', true],
    ])('%s', (_, stream) => {
      const usual = calling('lookup a', 'write b')

      it('gives the same result as untraced, with exact tokens and cost', async () => {
        const run = job(usual, stream)
        const plain = await observe(() => untraced(run))
        expect(plain).toMatchObject({ requests: 3, effects: ['lookup a', 'write b'] })
        expect(plain.value).toMatch(/^Calm report: .*lookup did a.* and .*write did b/)
        expect(await observe(() => traced(run))).toEqual(plain)
        expect((await ended(run.taskId)).resources).toMatchObject({ ...totalsOf(3, 2), errors: 0 })
      })

      it("passes on the model's error, and ends the session with it", async () => {
        const run = job((turn) => (turn.toolResults.length ? { status: 400, error: 'no credit' } : usual(turn)), stream)
        const plain = await observe(() => untraced(run))
        expect(plain.error).toContain('no credit')
        expect(await observe(() => traced(run))).toEqual(plain)
        expect((await ended(run.taskId, 'error')).resources).toMatchObject({ inputTokens: USAGE.inputTokens })
        expect(JSON.stringify(await eventsOf(run.taskId, 'llm_request_error'))).toContain('no credit')
      })

      it("records a tool's error, and leaves the framework to handle it", async () => {
        const run = job(calling('write broken'), stream)
        const plain = await observe(() => untraced(run))
        expect(await observe(() => traced(run))).toEqual(plain)
        await ended(run.taskId, plain.error ? 'error' : 'completed')
        expect(JSON.stringify(await eventsOf(run.taskId, 'tool_call_error'))).toContain('the ledger is locked')
      })

      it('ends as aborted, and keeps the usage of finished steps', async () => {
        const abort = new AbortController()
        let release
        const held = new Promise((resolve) => {
          release = resolve
        })
        const beforeEnd = () => {
          abort.abort()
          return held
        }
        const run = job((turn) => (turn.toolResults.length ? { text: 'Next I will', beforeEnd } : usual(turn)), stream)
        const seen = await observe(() => traced({ ...run, signal: abort.signal })).finally(release)
        expect(seen).toMatchObject({ requests: 2, effects: ['lookup a'] })
        expect((await ended(run.taskId, 'aborted')).resources.outputTokens).toBe(USAGE.outputTokens)
      })

      it('makes no further call once it is stopped, and ends as aborted', async () => {
        const run = job(async (turn) => {
          if (turn.toolResults.length === 1) {
            await tracer.flush()
            await client.stopSession(run.taskId, { reason: 'Enough' })
            await until(() => tasks.get(run.taskId).stopped)
          }
          return call('write', `n${turn.toolResults.length}`)
        }, stream)
        expect(await observe(() => traced(run))).toMatchObject({ requests: 2, effects: ['write n0'] })
        expect(await ended(run.taskId, 'aborted')).toMatchObject({ stopReason: 'Enough', resources: { errors: 0 } })
      })

      it('pauses at its budget of tokens, goes on when approved, and stops when denied', async () => {
        const run = job(({ toolResults }) => call('write', `n${toolResults.length}`), stream)
        budgets.set(run.taskId, { tokens: 2 * USAGE.inputTokens, onExceeded: 'ask' })
        const running = observe(() => traced(run))
        for (const approved of [true, false]) await decide(url, (await pendingIn(url, run.taskId)).id, { approved })
        expect(await running).toMatchObject({ requests: 4, effects: ['write n0', 'write n1', 'write n2', 'write n3'] })
        expect((await ended(run.taskId, 'aborted')).stopReason).toBe(
          'The run has used its budget of 2,000 tokens. Denied.',
        )
      })

      it.each([
        ['runs a risky tool once it is approved', true],
        ['tells the model of a denial, and does not run the tool', false],
      ])('%s', async (_, approved) => {
        const run = job(calling('wipe all'), stream)
        const running = observe(() => traced(run))
        const asked = await pendingIn(url, run.taskId)
        expect(asked).toMatchObject({ toolName: 'wipe', arguments: { value: 'all' } })
        expect(effects()).toEqual([])
        await decide(url, asked.id, { approved, reason: 'as agreed' })
        const { value, ...seen } = await running
        expect(seen).toEqual({ requests: 2, effects: approved ? ['wipe all'] : [] })
        expect(value).toContain(approved ? 'wipe did all' : 'as agreed')
        await untilStatus(url, run.taskId, 'completed')
        expect(await replay(run.taskId)).toMatchObject({ status: 'completed', requests: 0, effects: [] })
      })

      it('keeps concurrent runs apart', async () => {
        let waiting = 0
        const runs = [1, 2, 3, 4].map((count) => {
          const own = calling(...Array.from({ length: count }, (_, step) => `write run${count}-${step}`))
          return job(async (turn) => {
            if (turn.toolResults.length === 0) waiting++
            await until(() => waiting === 4)
            return own(turn)
          }, stream)
        })
        const texts = await Promise.all(runs.map((run) => traced(run)))
        for (const [index, { taskId }] of runs.entries()) {
          expect((await ended(taskId)).resources).toMatchObject(totalsOf(index + 2, index + 1))
          const all = texts[index] + JSON.stringify(await readAllEvents(url, taskId))
          expect(new Set(all.match(/run\d(?=-\d)/g))).toEqual(new Set([`run${index + 1}`]))
        }
      })

      describe('replayed in another process', () => {
        it('asks no model and runs no tool when nothing is changed', async () => {
          const { id, text } = await record(usual, stream)
          const again = await replay(id)
          expect(again).toMatchObject({ status: 'completed', requests: 0, effects: [], warnings: [] })
          expect(again.calls).toEqual({ injected: { model: 3, tool: 2 }, live: { model: 0, tool: 0 } })
          expect(again.said).toContain(JSON.stringify(text).slice(1, -1))
          expect((await ended(again.sessionId)).resources).toMatchObject({ totalTokens: 0, cost: {} })
        })

        it("asks the model again after a tool's result is edited, and repeats no side effect", async () => {
          const { id } = await record(usual, stream)
          const edited = await replay(id, { toolResults: { lookup: 'nothing found' } })
          expect(edited).toMatchObject({ status: 'completed', requests: 2, effects: [] })
          expect(edited.said).toMatch(/Calm report: .*nothing found.* and .*write did b/)
          expect((await ended(edited.sessionId)).resources).toMatchObject(totalsOf(2, 0))
        })

        it('takes another system prompt from a call on', async () => {
          const { id } = await record(usual, stream)
          const from = (await eventsOf(id, 'llm_request_start')).at(-1).data.callId
          expect(from).toBeTypeOf('string')
          const edited = await replay(id, { from, systemPrompt: 'SHOUT' })
          expect(edited).toMatchObject({ status: 'completed', requests: 1, effects: [] })
          expect(edited.said).toMatch(/LOUD report: .*lookup did a.* and .*write did b/)
        })

        it('stops at a new side effect, and runs it once when it is allowed', async () => {
          const choosy = (turn) => (/overdue/.test(turn.toolResults[0]) ? calling('', 'write c') : usual)(turn)
          const { id } = await record(choosy, stream)
          const toolResults = { lookup: 'overdue' }
          expect(await replay(id, { toolResults })).toMatchObject({
            status: 'failed',
            code: 'new_side_effect',
            stoppedAt: { name: 'write', args: { value: 'c' } },
            requests: 1,
            effects: [],
          })
          const allowed = await replay(id, { toolResults, allowTools: ['write'] })
          expect(allowed).toMatchObject({ status: 'completed', effects: ['write c'] })
        })
      })
    })

    it('shows tokens while the model is still answering', async () => {
      const text = 'These words arrive before the end.'
      const tokens = async () => (await eventsOf(run.taskId, 'llm_delta')).map(({ data }) => data.token).join('')
      const beforeEnd = () => until(async () => (await tokens()).startsWith('These words arrive'), 'tokens')
      const run = job(() => ({ text, beforeEnd }), true)
      expect(await traced(run)).toBe(text)
      await ended(run.taskId)
      expect(await tokens()).toBe(text)
    })

    it('records and replays a loop of 200 steps', async () => {
      const loop = ({ toolResults: { length } }) =>
        length < 199 ? call(length % 2 ? 'write' : 'lookup', `n${length}`) : { text: 'All 199 are done.' }
      const { id } = await record(loop, false)
      expect((await client.getSession(id)).resources).toMatchObject(totalsOf(200, 199))
      const again = await replay(id)
      expect(again).toMatchObject({ status: 'completed', requests: 0, effects: [] })
      expect(again.calls.injected).toEqual({ model: 200, tool: 199 })
      expect(again.said).toContain('All 199 are done.')
    })
  })
}
