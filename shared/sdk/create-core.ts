import { LRUCache } from 'lru-cache'
import { agentExample } from '../model/replay/agent-example.js'
import type { Core, CoreRunner, Gate } from './api/core.js'
import type { NodeRunner } from './api/integration.js'
import { frameOf } from './commands/context.js'
import { offlineAround } from './commands/restored-around.js'
import { createGate } from './confirm/gate.js'
import { serveResumes } from './confirm/serve-resumes.js'
import { RpcClient } from './rpc/rpc-client.js'
import { Scorers } from './scorers/scorers.js'
import { markIfScoring } from './scorers/scoring-context.js'
import { SdkError } from './sdk-error.js'
import { serialise } from './serialise/serialise.js'
import { SnapshotSender } from './state/snapshot-sender.js'
import { StopWatch } from './stop/stop-watch.js'
import { restoreTask, startTask } from './task/open-task.js'
import type { Wiring } from './wiring.js'
import { createWorker } from './worker/create-worker.js'
import { serveReplays } from './worker/serve-replays.js'

const REMEMBERED_REPLAYS = 8
const REPLAY_MEMORY_MS = 60_000

let connectsByItself = true

/** From here on, a tracer takes jobs only once it records a run or is asked whether its worker is ready. */
export function keepWorkersOffline(): void {
  connectsByItself = false
}

/** Puts a tracer's parts together. Nothing connects until it is used. */
export function createCore(wiring: Wiring, closed: AbortSignal): Core {
  const { settings, redactor, report } = wiring
  const { app, timeoutMs } = settings
  const rpc = new RpcClient(settings, timeoutMs)
  const watch = new StopWatch(rpc, closed)
  const runners: CoreRunner[] = []
  // Each node of a replay is a task of its own, and all their snapshots go to one session.
  const senders = new LRUCache<string, SnapshotSender>({
    max: REMEMBERED_REPLAYS,
    ttl: REPLAY_MEMORY_MS,
    ttlAutopurge: true,
    memoMethod: () => new SnapshotSender(settings.snapshots.maxBytes),
  })
  let confirmations: Gate | undefined
  const gate: Gate = (request) => {
    confirmations ??= createGate(core)
    return confirmations(request)
  }

  const scorers = new Scorers()
  let takesJobs = false
  const takeJobs = (): void => {
    if (settings.worker) scorers.serve(core)
    if (takesJobs || runners.length === 0 || !settings.worker) return
    takesJobs = true
    serveReplays(core)
    serveResumes(core)
  }

  const core: Core = {
    app,
    rpc,
    timeoutMs,
    report,
    redactor,
    closed,
    worker: createWorker({ ...settings, onError: report, beforeReady: takeJobs, alsoAwait: () => scorers.announced() }),
    startTask(options) {
      if (!offlineAround()) takeJobs()
      return markIfScoring(options, (marked) => startTask(wiring, { gate, watch }, marked))
    },
    restoreTask: (options) =>
      restoreTask(
        wiring,
        { gate, watch },
        options,
        options.mode === 'replay' && !options.offline ? senders.memo(options.taskId) : undefined,
      ),
    current: () => frameOf(wiring)?.scope,
    sanitise: (value) => (value === undefined ? undefined : JSON.parse(serialise(value, redactor).json)),
    addRunner(runner): void {
      runners.push(runner)
      // Later, so that a test may import its agent before `tracewire/testing`.
      queueMicrotask(() => connectsByItself && takeJobs())
    },
    addScorer(name, score, options): void {
      scorers.add(name, score, options)
      queueMicrotask(() => connectsByItself && takeJobs())
    },
    agents: () => new Map(runners.flatMap(({ startable }) => (startable ? [[startable.name, startable.nodeIds]] : []))),
    runnerFor(snapshot, nodeId): NodeRunner {
      const runner = runners.findLast((candidate) => candidate.accepts(snapshot, nodeId))
      if (runner) return runner
      const agent = snapshot.name === undefined ? '' : ` of the agent "${snapshot.name}"`
      const advice = `Register its code with tracer.enable(), or with tracer.agent() under the task's agentName:\n\n${agentExample(snapshot.name)}`
      throw new SdkError(
        'node_not_served',
        `The worker of app "${app}" cannot run the node "${nodeId}"${agent}. ${advice}`,
      )
    },
  }
  return core
}
