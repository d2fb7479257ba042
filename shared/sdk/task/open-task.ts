import { hash, randomUUID } from 'node:crypto'
import { setMaxListeners } from 'node:events'
import { longerThan, storableText } from '../../model/events/storable.js'
import { isRecord } from '../../model/snapshot/snapshot.js'
import { revive } from '../../model/snapshot/tagged.js'
import type { CoreTaskOptions, Gate, Offline, RestoreOptions } from '../api/core.js'
import { innermostFrame } from '../commands/context.js'
import { Ledger } from '../commands/ledger.js'
import { offlineAround } from '../commands/restored-around.js'
import { noteOwnTask, noteReplay } from '../commands/running-replays.js'
import { Channel } from '../delivery/channel.js'
import { SdkError } from '../sdk-error.js'
import type { SnapshotSender } from '../state/snapshot-sender.js'
import { readBudget } from '../stop/allowance.js'
import type { StopWatch } from '../stop/stop-watch.js'
import type { Wiring } from '../wiring.js'
import { hasLabels, withDefaults } from './session-defaults.js'
import { TaskRecorder } from './task-recorder.js'

const MAX_TASK_ID_BYTES = 256

/** How a tracer's tasks ask Tracewire, and hear from it. */
interface Link {
  gate: Gate
  watch: StopWatch
}

/** Decided by the id, so that every process which works on a task decides the same. */
function isSampled(taskId: string, rate: number): boolean {
  return rate >= 1 || hash('sha256', taskId, 'buffer').readUInt32BE() < rate * 2 ** 32
}

/** An id that the server would refuse is replaced, because tracing must not fail the agent. */
function usableId(taskId: string | undefined, { report }: Wiring): string {
  if (taskId === undefined || taskId === null || taskId === '') return randomUUID()
  const text = storableText(String(taskId))
  if (!longerThan(text, MAX_TASK_ID_BYTES)) return text
  const digest = hash('sha256', text)
  report(new SdkError('invalid_task_id', `A taskId is over ${MAX_TASK_ID_BYTES} bytes; its session is ${digest}.`))
  return digest
}

function openChannel(wiring: Wiring, offline: Offline | undefined, taskId: string, sampled: boolean): Channel {
  return new Channel(offline ? { ...wiring, outbox: offline.outbox } : wiring, taskId, sampled)
}

/** A new task, with its first status sent. */
export function startTask(wiring: Wiring, link: Link, options: CoreTaskOptions): TaskRecorder {
  if (!isRecord(options as unknown))
    throw new SdkError('invalid_options', "A task's options come first, as in { taskId, input }.")
  const {
    taskId,
    variables,
    conversation,
    status = 'running',
    framework,
    runner,
    record,
    gate,
    budget,
    ...details
  } = options
  const { settings } = wiring
  const id = usableId(taskId, wiring)
  const { durable } = settings
  const offline = offlineAround()
  if (!innermostFrame()) noteOwnTask()
  const task = new TaskRecorder({
    wiring,
    offline,
    channel: openChannel(wiring, offline, id, record === true || durable || isSampled(id, settings.sampleRate)),
    gate: offline?.gate ?? gate ?? link.gate,
    watch: offline ? undefined : link.watch,
    budget: readBudget(settings.budget, budget),
    gatesAll: gate !== undefined,
    durable,
    details: { framework, name: runner ?? details.agentName, input: details.input },
  })
  for (const [key, value] of variables instanceof Map ? variables : Object.entries(variables ?? {}))
    task.variables.set(key, value)
  for (const message of conversation ?? []) task.conversation.push(message)
  if (status) task.status(status, withDefaults(details, settings))
  else if (hasLabels(settings)) task.describe(withDefaults({}, settings))
  return task
}

/** A task that goes on from a snapshot. */
export function restoreTask(
  wiring: Wiring,
  link: Link,
  options: RestoreOptions,
  snapshots?: SnapshotSender,
): TaskRecorder {
  const { mode, taskId, snapshot, gate, offline, signal } = options
  const { framework, name } = snapshot
  const task = new TaskRecorder({
    wiring,
    offline,
    channel: openChannel(wiring, offline, taskId, true),
    gate: offline?.gate ?? gate ?? link.gate,
    watch: offline ? undefined : link.watch,
    budget: readBudget(wiring.settings.budget, options.budget),
    gatesAll: gate !== undefined,
    durable: true,
    details: { framework, name, input: revive(snapshot.input) },
    mode,
    ledger: new Ledger(options),
    restored: { name, workflow: revive(snapshot.workflow), state: revive(snapshot.state) },
    snapshots,
  })
  task.state.restore(snapshot)
  if (signal) stopOnAbort(task, signal)
  if (mode === 'replay') noteReplay(task)
  return task
}

function stopOnAbort(task: TaskRecorder, signal: AbortSignal): void {
  const stop = (): void =>
    task.stop(signal.reason instanceof Error ? signal.reason : new SdkError('cancelled', 'The run was cancelled.'))
  // A cascade restores many tasks under one signal, and Node would warn of that many listeners.
  setMaxListeners(0, signal)
  if (signal.aborted) stop()
  else signal.addEventListener('abort', stop, { once: true })
}
