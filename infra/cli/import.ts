import type { Command } from 'commander'
import { encodingOption } from './option-values.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { countOf } from './terminal/figures.js'
import { print, printJson } from './terminal/print.js'

export function registerImport(program: Command): void {
  const description = 'send files of JSON Lines, JSON or saved OTLP; a repeat changes nothing'
  remoteCommand(program, 'import', description, 'print { accepted, rejected, problems }')
    .argument('<file...>', 'may be gzip; - is standard input')
    .addOption(encodingOption())
    .action(async (files: string[], options: RemoteOptions & { encoding?: string }) => {
      const { importFiles } = await import('./import/import-files.js')
      const report = await importFiles(await connect(options), files, options.encoding)
      if (report.rejected > 0) process.exitCode = 1
      const problems = report.rejected > 0 ? `, with ${countOf(report.rejected, 'problem')}` : ''
      await (options.json ? printJson(report) : print(`Imported ${countOf(report.accepted, 'message')}${problems}.`))
    })
}
