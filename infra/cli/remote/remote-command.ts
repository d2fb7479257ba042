import type { Command } from 'commander'
import type { Client } from '../../../shared/client/index.js'

/** The options of every command that talks to a running server. */
export interface RemoteOptions {
  url?: string
  apiKey?: string
  json?: boolean
}

/** Adds a command that talks to a running server. `json` says what `--json` prints, if it has that. */
export function remoteCommand(program: Command, name: string, description: string, json?: string): Command {
  const command = program
    .command(name)
    .description(description)
    .option('--url <url>', 'the server (env: TRACEWIRE_URL, default: http://127.0.0.1:8080)')
    .option('--api-key <key>', 'a key, if the server has any (env: TRACEWIRE_API_KEY)')
  return json === undefined ? command : command.option('--json', json)
}

export async function connect({ url, apiKey }: RemoteOptions): Promise<Client> {
  const { createClient } = await import('../../../shared/client/index.js')
  return createClient({ url, apiKey })
}
