import type { Command } from 'commander'
import type { DatasetItem } from '../../shared/protocol/routes/datasets.js'
import type { AddReport, ImportOptions } from './dataset/import-items.js'
import { encodingOption } from './option-values.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { countOf, formatCount, formatMoment } from './terminal/figures.js'
import { plainJson, plainLine } from './terminal/plain-text.js'
import { print, printJson, tell } from './terminal/print.js'
import { table } from './terminal/table.js'

const SHOWN_LENGTH = 48
const PRINTS_REPORT = 'print { added, repeated, rejected }'

function printReport(report: AddReport, { json }: RemoteOptions): Promise<void> {
  const { added, repeated, rejected } = report
  if (rejected > 0) process.exitCode = 1
  if (json) return printJson(report)
  const known = repeated > 0 ? ` It had ${formatCount(repeated)} already.` : ''
  return print(
    `Added ${countOf(added, 'item')}${rejected > 0 ? `, with ${countOf(rejected, 'problem')}` : ''}.${known}`,
  )
}

async function showItems(name: string, options: RemoteOptions): Promise<void> {
  const client = await connect(options)
  const start = (value: unknown = ''): string =>
    plainLine(typeof value === 'string' ? value : JSON.stringify(value), SHOWN_LENGTH)
  const toRow = ({ id, sessionId = '', input, expected }: DatasetItem): string[] => [
    id,
    sessionId,
    start(input),
    start(expected),
  ]
  const rows = [['ITEM', 'RUN', 'INPUT', 'EXPECTED']]
  for (let offset = 0; ; ) {
    const { items, total } = await client.listDatasetItems(name, { offset })
    if (options.json) await print(...items.map((item) => plainJson(item)))
    else rows.push(...items.map(toRow))
    offset += items.length
    if (offset >= total || items.length === 0) break
  }
  if (!options.json) await print(...table(rows))
}

export function registerDataset(program: Command): void {
  const dataset = program.command('dataset').description('keep runs and inputs for experiments')

  remoteCommand(dataset, 'ls', 'list the datasets', 'print them').action(async (options: RemoteOptions) => {
    const { datasets } = await (await connect(options)).listDatasets()
    if (options.json) return printJson(datasets)
    if (datasets.length === 0) return tell('There is no dataset. `tracewire dataset add` makes one.')
    const rows = datasets.map(({ name, items, createdAt }) => [name, formatCount(items), formatMoment(createdAt)])
    return print(...table([['DATASET', 'ITEMS', 'CREATED'], ...rows]))
  })

  remoteCommand(dataset, 'show', "list a dataset's items", 'print one item a line')
    .argument('<dataset>')
    .action(showItems)

  remoteCommand(dataset, 'add', 'add finished runs; each item keeps a copy of its run', PRINTS_REPORT)
    .argument('<dataset>', 'made if it is new')
    .argument('<session...>', 'session ids')
    .option('--expected <text>', 'the expected output, for scorers')
    .action(async (name: string, ids: string[], options: RemoteOptions & { expected?: string }) => {
      const { sendItems } = await import('./dataset/import-items.js')
      const report = { added: 0, repeated: 0, rejected: 0 }
      const entries = ids.map((sessionId, line) => ({ line, item: { sessionId, expected: options.expected } }))
      await sendItems(await connect(options), name, entries, report, ({ error }) => tell(plainLine(error)))
      await printReport(report, options)
    })

  remoteCommand(dataset, 'import', 'add items from JSON Lines, JSON or CSV; a repeat changes nothing', PRINTS_REPORT)
    .argument('<dataset>', 'made if it is new')
    .argument('<file...>', 'may be gzip; - is standard input')
    .option('--input-field <name>', 'the column or key of the input (default: input)')
    .option('--expected-field <name>', 'the column or key of the expected output (default: expected)')
    .option('--agent <name>', 'the agent to run, for items that name none')
    .option('--app <name>', "that agent's app")
    .addOption(encodingOption())
    .action(async (name: string, files: string[], options: RemoteOptions & ImportOptions) => {
      const { importItems } = await import('./dataset/import-items.js')
      await printReport(await importItems(await connect(options), name, files, options), options)
    })

  remoteCommand(dataset, 'delete', 'delete a dataset with its experiments, or one item', 'print nothing')
    .argument('<dataset>')
    .option('--item <id>', 'only this item')
    .action(async (name: string, options: RemoteOptions & { item?: string }) => {
      const client = await connect(options)
      const { item, json } = options
      await (item === undefined ? client.deleteDataset(name) : client.deleteDatasetItem(name, item))
      if (!json) await print(plainLine(`Deleted ${item ?? name}.`))
    })
}
