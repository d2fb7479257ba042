import type { Command } from 'commander'
import { SCORING_STATUSES, type Scorer } from '../../shared/protocol/routes/scorers.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { addFilterFlags, type FilterOptions, readFilter } from './remote/session-filters.js'
import { plainLine } from './terminal/plain-text.js'
import { print, printJson, tell } from './terminal/print.js'
import { table } from './terminal/table.js'

const HEADINGS = ['SCORER', 'RATE', 'WORKER', 'PENDING', 'RUNNING', 'SCORED', 'FAILED', 'NO WORKER', 'LAST ERROR']

const toRow = ({ name, sampleRate, hasWorker, runs, lastError }: Scorer): string[] => [
  plainLine(name),
  String(sampleRate),
  hasWorker ? 'yes' : 'no',
  ...SCORING_STATUSES.map((status) => String(runs[status])),
  plainLine(lastError?.error?.message ?? '', 60),
]

export function registerScorers(program: Command): void {
  const group = program.command('scorers').description('list scorers, and run one over past runs')

  remoteCommand(group, 'list', 'list the scorers and how they are doing', 'print an array of scorers').action(
    async (options: RemoteOptions) => {
      const { scorers } = await (await connect(options)).listScorers()
      if (options.json) await printJson(scorers)
      else if (scorers.length === 0) tell('No worker has announced a scorer. Define one with tracer.scorer().')
      else await print(...table([HEADINGS, ...scorers.map(toRow)]))
    },
  )

  addFilterFlags(remoteCommand(group, 'run', 'score the finished runs that match the filters', 'print the counts'))
    .argument('<scorer>', 'its name')
    .option('--again', 'also the runs that it has scored already')
    .action(async (name: string, options: RemoteOptions & FilterOptions & { again?: boolean }) => {
      const answer = await (await connect(options)).runScorer(name, {
        filter: readFilter(options),
        again: options.again,
      })
      const summary = `Queued ${answer.queued} of ${answer.matched} finished runs. "tracewire scorers list" shows progress.`
      await (options.json ? printJson(answer) : print(summary))
    })

  remoteCommand(group, 'remove', 'forget a scorer that no worker has any more', 'print nothing')
    .argument('<scorer>', 'its name')
    .action(async (name: string, options: RemoteOptions) => {
      await (await connect(options)).deleteScorer(name)
      if (!options.json) await print(plainLine(`Removed ${name}. Its scores stay.`))
    })
}
