import { createHash, randomBytes, randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { sweep } from '../../../../functions/replay/jobs/sweep.js'
import { createWorker, JOBS_AT_ONCE } from '../../../../shared/sdk/worker/create-worker.js'
import { JobStore } from '../../../../shared/server/jobs/job-store.js'
import { type WorkQueue, workQueue } from '../../../../shared/server/jobs/work-queue.js'
import {
  type Backends,
  freePort,
  type Instance,
  spawnScript,
  startBackends,
  startInstance,
  until,
} from '../../../support/index.js'

const SETTINGS = { only: 'replay,persist', workerTimeoutMs: 5000 }
const project = 'default'
let backends: Backends
let first: Instance
let second: Instance
let work: WorkQueue
const cleanups = []

beforeAll(async () => {
  backends = await startBackends()
  first = await startInstance(backends, SETTINGS)
  second = await startInstance(backends, SETTINGS)
  work = workQueue(first.deps)
})
afterEach(() => Promise.all(cleanups.splice(0).map((cleanup) => cleanup())))
afterAll(async () => {
  await Promise.all([first.stop(), second.stop()])
  await backends.stop()
})

function newJob(app, more = {}) {
  const sessionId = randomUUID()
  const ending = (type) => [{ taskId: sessionId, type }]
  const endings = { completed: ending('done'), failed: ending('broke'), cancelled: ending('stopped') }
  return { project, app, kind: 'test', sessionId, payload: {}, endings, ...more }
}

async function endingsOf({ sessionId }) {
  return until(async () => {
    const events = []
    for await (const page of first.deps.history.read({ project, sessionId })) events.push(...page)
    return events.length > 0 && events.map(({ type, data }) => ({ type, ...data }))
  })
}

const finish = async (job) => work.wait(project, (await work.dispatch(job)).id)

describe.each(['HTTP', 'NATS'])('a worker over %s', (transport) => {
  const address = (url = second.url) => (transport === 'HTTP' ? { url } : { natsUrl: backends.natsUrl })

  async function startWorker(handler, options = {}) {
    const app = options.app ?? `app ${randomUUID()}.*>`
    const worker = createWorker({ app, ...address(), ...options })
    cleanups.push(() => worker.stop(0))
    worker.handle('test', handler)
    await worker.ready()
    return { app, worker }
  }

  async function spawnWorker(mode, options) {
    const script = spawnScript('test/shared/server/jobs/scripted-worker.ts', [
      mode,
      JSON.stringify({ ...address(), ...options }),
    ])
    cleanups.push(() => script.kill())
    await script.waitFor(/ready/)
    return script
  }

  test('gets a 20 MB job whole, and the payload is freed afterwards', async () => {
    const digest = (text) => createHash('sha256').update(text).digest('hex')
    const text = `😀${randomBytes(10_000_000).toString('hex')}`
    const { app } = await startWorker(async (job) => digest(job.payload.text))
    const job = newJob(app, { payload: { text } })
    expect(await finish(job)).toEqual({ status: 'completed', result: digest(text) })
    expect(await endingsOf(job)).toEqual([{ type: 'done' }])
    await until(async () => (await new JobStore(first.deps.nats, first.deps.settings).payloads()).length === 0)
  })

  test('runs a job once when two instances dispatch it to three workers at once', async () => {
    const starts = []
    const handler = async (job) => starts.push(job.id)
    const { app } = await startWorker(handler)
    await Promise.all([startWorker(handler, { app }), startWorker(handler, { app })])
    const job = newJob(app, { id: `the ${transport}.job` })
    const answers = await Promise.all([first, second, first, second].map(({ deps }) => workQueue(deps).dispatch(job)))
    await work.wait(project, job.id)
    expect(answers.filter(({ created }) => created)).toHaveLength(1)
    expect((await work.dispatch(job)).created).toBe(false)
    expect(starts).toEqual([job.id])
  })

  test("fails a job with its handler's code and message", async () => {
    const { app } = await startWorker(async () => {
      throw Object.assign(new Error('no luck'), { code: 'unlucky' })
    })
    const job = newJob(app)
    await finish(job)
    expect(await endingsOf(job)).toEqual([{ type: 'broke', code: 'unlucky', message: 'no luck' }])
  })

  test('is told of a cancel, and a job queued behind it never starts', async () => {
    const reasons = []
    const handler = (_, { signal }) =>
      new Promise((_resolve, reject) => {
        reasons.push('started')
        signal.addEventListener('abort', () => reject(reasons.push(signal.reason)))
      })
    const { app } = await startWorker(handler)
    const [running] = await Promise.all(Array.from({ length: JOBS_AT_ONCE }, () => work.dispatch(newJob(app))))
    await until(() => reasons.length === JOBS_AT_ONCE)
    const queued = await work.dispatch(newJob(app))
    await workQueue(second.deps).cancel(project, queued.id)
    await workQueue(second.deps).cancel(project, running.id, 'timeout')
    expect(await work.wait(project, running.id)).toEqual({ status: 'cancelled' })
    expect(await work.wait(project, queued.id)).toEqual({ status: 'cancelled' })
    expect(reasons).toEqual([...Array(JOBS_AT_ONCE).fill('started'), 'timeout'])
  })

  test('is not found by another project or app, or once it has stopped', async () => {
    const { app, worker } = await startWorker(async () => {})
    expect(await work.serves(project, app, 'test')).toBe(true)
    expect(await work.serves(project, undefined, 'test')).toBe(true)
    expect(await work.serves('other', app, 'test', 0)).toBe(false)
    expect(await work.serves(project, 'other', 'test', 0)).toBe(false)
    await worker.stop()
    await until(async () => !(await work.serves(project, app, 'test', 0)))
  })

  test('that is killed mid-job leaves one failure, and the job is not started again', async () => {
    const app = randomUUID()
    const script = await spawnWorker('serve', { app })
    const job = newJob(app)
    const { id } = await work.dispatch(job)
    await script.waitFor(/started/)
    const starts = []
    await startWorker(async () => starts.push(1), { app })
    await script.kill()
    expect(await work.wait(project, id)).toMatchObject({ status: 'failed', code: 'worker_lost' })
    expect(await endingsOf(job)).toMatchObject([{ type: 'broke', code: 'worker_lost' }])
    expect(starts).toEqual([])
  })

  test('that was paused loses its job, and is stopped when it wakes', async () => {
    const app = randomUUID()
    const script = await spawnWorker('serve', { app })
    const { id } = await work.dispatch(newJob(app))
    await script.waitFor(/started/)
    script.child.kill('SIGSTOP')
    expect(await work.wait(project, id)).toMatchObject({ status: 'failed', code: 'worker_lost' })
    script.child.kill('SIGCONT')
    await script.waitFor(/aborted: worker_lost/)
  })

  test('lets a finished script exit, whether or not Tracewire is there', async () => {
    const nowhere = `127.0.0.1:${await freePort()}`
    const absent = transport === 'HTTP' ? { url: `http://${nowhere}` } : { natsUrl: nowhere }
    const scripts = [await spawnWorker('idle', { app: 'a' }), await spawnWorker('unreachable', { app: 'a', ...absent })]
    for (const script of scripts) expect(await script.exited).toMatchObject({ code: 0, stderr: '' })
  })

  test('keeps its job, and takes new ones, after its server and NATS restart', async () => {
    const port = await freePort()
    let instance = await startInstance(backends, { ...SETTINGS, port })
    cleanups.push(() => instance.stop())
    let release: (result: string) => void
    const handler = (job) => (job.payload.hold ? new Promise((resolve) => (release = resolve)) : 'quick')
    const { app } = await startWorker(handler, address(instance.url))
    const { id } = await work.dispatch(newJob(app, { payload: { hold: true } }))
    await until(() => release)
    await backends.nats.stop()
    await instance.stop()
    release('slow')
    await backends.nats.start()
    instance = await startInstance(backends, { ...SETTINGS, port })
    expect(await until(() => work.wait(project, id))).toEqual({ status: 'completed', result: 'slow' })
    await until(() => work.serves(project, app, 'test'))
    expect(await finish(newJob(app))).toEqual({ status: 'completed', result: 'quick' })
  })
})

test('a sweep that stalls does not take that time for the silence of a worker', async () => {
  let release: (result: string) => void
  const worker = createWorker({ app: 'stalled', url: first.url })
  cleanups.push(() => worker.stop(0))
  worker.handle('test', () => new Promise((resolve) => (release = resolve)))
  await worker.ready()
  const { id } = await work.dispatch(newJob('stalled'))
  await until(() => release)

  const store = new JobStore(first.deps.nats, first.deps.settings)
  const get = store.get.bind(store)
  store.get = async (key) => sleep(200, await get(key))
  await sweep({ ...first.deps, settings: { ...first.deps.settings, workerTimeoutMs: 100 } }, store, Date.now())
  release('done')
  expect(await work.wait(project, id)).toEqual({ status: 'completed', result: 'done' })
})

test('a job for an app with no worker is refused by name, unless it may wait for one', async () => {
  await expect(work.dispatch(newJob('billing'))).rejects.toMatchObject({
    kind: 'unavailable',
    code: 'no_worker',
    message: expect.stringContaining('"billing"'),
  })
  expect(await finish(newJob('billing', { waitMs: 1 }))).toMatchObject({ status: 'failed', code: 'no_worker' })

  const { id } = await work.dispatch(newJob('billing', { waitMs: 60_000 }))
  const worker = createWorker({ app: 'billing', url: first.url })
  cleanups.push(() => worker.stop())
  worker.handle('test', async () => 'late')
  expect(await work.wait(project, id)).toEqual({ status: 'completed', result: 'late' })
})
