import type { Command } from 'commander'
import type { Score } from '../../shared/client/index.js'
import { scoreText } from '../../shared/model/score-text.js'
import { finiteNumber } from './option-values.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { print, printJson, tell } from './terminal/print.js'
import { table } from './terminal/table.js'

const HEADINGS = ['NAME', 'SCORE', 'STEP', 'SOURCE', 'BY', 'ID', 'COMMENT']

interface ScoreOptions extends RemoteOptions, Pick<Score, 'value' | 'label' | 'comment'> {
  step?: string
  id?: string
}

function toRow(score: Score): string[] {
  const { name, spanId = '-', source, author = '-', id, comment = '' } = score
  return [name, scoreText(score) || '-', spanId, source, author, id, comment]
}

export function registerScores(program: Command): void {
  remoteCommand(program, 'score', 'score a run or one of its steps', 'print the score')
    .argument('<session>', 'its id')
    .argument('<name>', 'what is judged, such as quality')
    .option('--value <number>', 'the score as a number', finiteNumber('Give text with --label.'))
    .option('--label <text>', 'the score as a category')
    .option('--comment <text>', 'why')
    .option('--step <spanId>', 'score this step and not the whole run')
    .option('--id <id>', 'replace the score of this run that has this id')
    .action(async (sessionId: string, name: string, options: ScoreOptions) => {
      const { value, label, comment, step: spanId, id } = options
      const client = await connect(options)
      const score = await client.createScore({ sessionId, spanId, name, value, label, comment, id, source: 'human' })
      await (options.json ? printJson(score) : print(...table([HEADINGS, toRow(score)])))
    })

  remoteCommand(program, 'scores', "list a run's scores", 'print an array of scores')
    .argument('<session>', 'its id')
    .action(async (sessionId: string, options: RemoteOptions) => {
      const { scores } = await (await connect(options)).listScores(sessionId)
      if (options.json) await printJson(scores)
      else if (scores.length === 0) tell('This run has no scores.')
      else await print(...table([HEADINGS, ...scores.map(toRow)]))
    })
}
