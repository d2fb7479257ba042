import type { Command } from 'commander'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { plainLine } from './terminal/plain-text.js'
import { print, printJson } from './terminal/print.js'

export function registerStop(program: Command): void {
  remoteCommand(program, 'stop', 'ask a run to stop before its next model or tool call', 'print the answer')
    .argument('<session>', 'its id')
    .option('--reason <text>', 'why, for the record and for the agent')
    .action(async (id: string, options: RemoteOptions & { reason?: string }) => {
      const answer = await (await connect(options)).stopSession(id, { reason: options.reason })
      await (options.json ? printJson(answer) : print(plainLine(`Asked ${id} to stop: ${answer.stopReason}`)))
    })
}
