import { LRUCache } from 'lru-cache'
import type { Core, Gate, NodeRunner } from './api/core.js'
import { frameOf } from './commands/context.js'
import { createGate } from './confirm/gate.js'
import { serveResumes } from './confirm/serve-resumes.js'
import { RpcClient } from './rpc/rpc-client.js'
import { SdkError } from './sdk-error.js'
import { serialise } from './serialise/serialise.js'
import { SnapshotSender } from './state/snapshot-sender.js'
import { restoreTask, startTask } from './task/open-task.js'
import type { Wiring } from './wiring.js'
import { createWorker } from './worker/create-worker.js'
import { serveReplays } from './worker/serve-replays.js'

const REMEMBERED_REPLAYS = 8
const REPLAY_MEMORY_MS = 60_000

/** Puts a tracer's parts together. Nothing connects until it is used. */
export function createCore(wiring: Wiring, closed: AbortSignal): Core {
  const { settings, redactor, report } = wiring
  const { app, timeoutMs } = settings
  const rpc = new RpcClient(settings, timeoutMs)
  const runners: NodeRunner[] = []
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

  const core: Core = {
    app,
    rpc,
    timeoutMs,
    report,
    redactor,
    closed,
    worker: createWorker({ ...settings, onError: report }),
    startTask: (options) => startTask(wiring, gate, options),
    restoreTask: (options) =>
      restoreTask(wiring, gate, options, options.mode === 'replay' ? senders.memo(options.taskId) : undefined),
    current: () => frameOf(wiring)?.scope,
    sanitise: (value) => (value === undefined ? undefined : JSON.parse(serialise(value, redactor).json)),
    addSecret: (secret) => redactor.addSecret(secret),
    addRunner(runner): void {
      if (runners.push(runner) > 1 || !settings.worker) return
      serveReplays(core)
      serveResumes(core)
    },
    runnerFor(snapshot, nodeId): NodeRunner {
      const runner = runners.findLast((candidate) => candidate.accepts(snapshot, nodeId))
      if (runner) return runner
      const agent = snapshot.name === undefined ? '' : ` of the agent "${snapshot.name}"`
      const advice = `Register its code with tracer.enable(), or with tracer.agent() under the task's agentName.`
      throw new SdkError(
        'node_not_served',
        `The worker of app "${app}" cannot run the node "${nodeId}"${agent}. ${advice}`,
      )
    },
  }
  return core
}
