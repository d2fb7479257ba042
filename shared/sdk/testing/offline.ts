import type { CallCounts } from '../../model/replay/answer.js'
import { countCall } from '../../model/replay/count-calls.js'
import type { Offline } from '../api/core.js'
import { cannotAsk } from '../commands/guard-tool.js'
import { Outbox } from '../delivery/outbox.js'
import type { Transport } from '../delivery/transport.js'

/** Takes the server's place: it counts the calls of the replay, keeps no event, and approves nothing. */
export function goOffline(taskId: string, calls: CallCounts, report: (error: Error) => void): Offline {
  const transport: Transport = {
    async send(batch) {
      for (const message of batch) {
        const { type, payload } = message.taskId === taskId ? JSON.parse(message.json) : {}
        if (type === 'command_emitted') countCall(calls, payload)
      }
      return { status: 'sent' }
    },
    close: async () => {},
  }
  return {
    outbox: new Outbox(transport, Number.POSITIVE_INFINITY, report),
    async gate({ task, tool, risky }) {
      if (!risky) return { status: 'ungated' }
      const error = cannotAsk(`"${tool.name}"`, 'a test has nobody to ask. Give its result in toolResults.')
      task.stop(error)
      throw error
    },
  }
}
