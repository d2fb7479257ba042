import { digestOf } from '../../model/snapshot/call-key.js'
import type { ToolOptions, ToolRequest } from '../api/calls.js'
import type { GateVerdict } from '../api/core.js'
import type { Command } from './command.js'
import type { LiveCommand } from './context.js'

/** Whether a tool runs only after an approval. */
export function isRisky({ requiresConfirmation, riskLevel }: ToolOptions): boolean {
  return Boolean(requiresConfirmation) || riskLevel === 'high'
}

/** Names a call by its node, its input and how often that call was made before, which a resumed run repeats. */
export function stableKey({ scope, key }: Command): string {
  return `call-${digestOf(`${scope.runId} ${key} ${scope.occurrence(key)}`)}`
}

/** A command whose inner call waits for a person is not running, or a hand-over would wait for itself. */
export function markWaiting({ parent, scope }: LiveCommand, by: 1 | -1): void {
  for (let outer = parent; outer; outer = outer.parent) {
    const before = outer.waiting
    outer.waiting += by
    if (outer.active && (before === 0 || outer.waiting === 0)) scope.task.running.change(-by)
  }
}

/** Asks the task's gate whether a tool may run. */
export async function passGate(command: Command, tool: ToolRequest, callKey: string): Promise<GateVerdict> {
  const { task, nodeId } = command.scope
  const risky = isRisky(tool)
  markWaiting(command, 1)
  task.brakes.allowance?.markWaiting(1)
  try {
    if (risky) {
      // Another process may finish this task, and must know of everything that has run.
      task.durable = true
      task.channel.record()
      await task.channel.acknowledged(task.channel.lostVital, `"${tool.name}" needs a confirmation and was not run.`)
    }
    const verdict = await task.setup.gate({ task, nodeId, callKey, tool, risky })
    if (verdict.status !== 'ungated') {
      command.durable = true
      // A confirmation and its call are then found by the same id.
      command.id = command.spec.id ?? callKey
    }
    return verdict
  } catch (error) {
    command.checkNotStopped()
    throw error
  } finally {
    task.brakes.allowance?.markWaiting(-1)
    markWaiting(command, -1)
  }
}
