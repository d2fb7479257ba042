import type { Command } from 'commander'
import { treeJson } from '../../shared/model/trace/tree-json.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { drawTree } from './terminal/draw-tree.js'
import { plainJson, plainJsonText, plainText } from './terminal/plain-text.js'
import { print } from './terminal/print.js'

export function registerShow(program: Command): void {
  remoteCommand(program, 'show', "print a session's execution tree and its report", 'print { session, chain, tree }')
    .argument('<session>', 'a session id')
    .action(async (id: string, options: RemoteOptions) => {
      const client = await connect(options)
      const { execution_tree: tree } = await client.getTrace(id)
      if (!options.json) {
        return print(
          [...drawTree({ ...tree, name: id })].join('\n'),
          '',
          plainText(await client.getChainText(id)).trimEnd(),
        )
      }
      const [session, chain] = await Promise.all([client.getSession(id), client.getChain(id)])
      const treeText = plainJsonText([...treeJson(tree)].join(''))
      await print(`{"session":${plainJson(session)},"chain":${plainJson(chain)},"tree":${treeText}}`)
    })
}
