import type { Command } from 'commander'
import type { Client } from '../../shared/client/index.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { formatMoment } from './terminal/figures.js'
import { plainLine } from './terminal/plain-text.js'
import { print, printJson, tell } from './terminal/print.js'
import { table } from './terminal/table.js'

const HEADINGS = ['CONFIRMATION', 'SESSION', 'RISK', 'EXPIRES (UTC)', 'CALL']

async function listPending(client: Client, { json }: RemoteOptions): Promise<void> {
  const { confirmations, nextCursor } = await client.listConfirmations({ status: 'pending', limit: 1000 })
  const rows = confirmations.map((one) => [one.id, one.sessionId, one.risk, formatMoment(one.expiresAt), one.preview])
  if (json) await printJson(confirmations)
  else if (rows.length === 0) tell('No confirmation is pending.')
  else await print(...table([HEADINGS, ...rows]))
  if (nextCursor !== null) tell('Older ones are pending too.')
}

function registerDecision(program: Command, name: string, description: string, approved: boolean): void {
  remoteCommand(program, name, description, 'print the confirmation')
    .argument('[confirmation]', 'its id')
    .option('--reason <text>', 'why, for the record and for the agent')
    .option('--list', 'list the pending confirmations and decide none')
    .action(
      async (id: string | undefined, options: RemoteOptions & { reason?: string; list?: true }, command: Command) => {
        if ((id === undefined) === (options.list === undefined)) {
          command.error("error: give a confirmation's id, or --list to see those that are pending")
        }
        const client = await connect(options)
        if (id === undefined) return listPending(client, options)
        const decided = await client.decideConfirmation(id, { approved, reason: options.reason })
        await (options.json
          ? printJson(decided)
          : print(plainLine(`${approved ? 'Approved' : 'Denied'}: ${decided.preview}`)))
      },
    )
}

export function registerDecisions(program: Command): void {
  registerDecision(program, 'approve', 'let a tool call that waits for confirmation run', true)
  registerDecision(program, 'deny', 'refuse a tool call that waits for confirmation', false)
}
