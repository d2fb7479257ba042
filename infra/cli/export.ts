import { createWriteStream } from 'node:fs'
import { extname } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { type Command, Option } from 'commander'
import { EXPORT_FORMATS, type ExportOptions } from '../../shared/protocol/routes/export.js'
import { reasonOf } from '../../shared/runtime/errors.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { addFilterFlags, type FilterOptions, readFilter } from './remote/session-filters.js'
import { formatMegabytes } from './terminal/figures.js'
import { plainLine, plainText } from './terminal/plain-text.js'
import { tell, write } from './terminal/print.js'
import { Progress } from './terminal/progress.js'

interface Options extends RemoteOptions, FilterOptions, Pick<ExportOptions, 'format' | 'rows'> {
  output?: string
  contexts: boolean
}

const FORMAT_OF_EXTENSION = new Map<string, Options['format']>([
  ['.csv', 'csv'],
  ['.json', 'json'],
  ['.md', 'markdown'],
  ['.markdown', 'markdown'],
])

function formatOf({ json, format, output = '' }: Options): Options['format'] {
  return json ? 'json' : (format ?? FORMAT_OF_EXTENSION.get(extname(output).toLowerCase()) ?? 'jsonl')
}

async function save(response: Response, file: string | undefined): Promise<void> {
  let size = 0
  async function* chunks(): AsyncGenerator<Uint8Array> {
    try {
      for await (const chunk of response.body ?? []) {
        size += chunk.length
        yield chunk
      }
    } catch (error) {
      throw new Error(`The export is incomplete: it broke off after ${formatMegabytes(size)} (${reasonOf(error)}).`)
    }
  }

  if (file === undefined && process.stdout.isTTY) {
    const decoder = new TextDecoder()
    for await (const chunk of chunks()) await write(plainText(decoder.decode(chunk, { stream: true })))
    return
  }
  const progress = new Progress(() => `Exporting: ${formatMegabytes(size)}`)
  try {
    if (file === undefined) for await (const chunk of chunks()) await write(chunk)
    else await pipeline(chunks(), createWriteStream(file))
  } finally {
    progress.stop()
  }
  if (file !== undefined) tell(`Wrote ${plainLine(file)} (${formatMegabytes(size)}).`)
}

export function registerExport(program: Command): void {
  const description = 'write one session, or all that match the filters, to a file or to standard output'
  addFilterFlags(remoteCommand(program, 'export', description, 'the same as --format json'))
    .argument('[session]', 'a session id')
    .addOption(
      new Option('--format <format>', "what to write (default: by the file's extension, else jsonl)")
        .choices(EXPORT_FORMATS)
        .conflicts('json'),
    )
    .option('-o, --output <file>', 'the file to write (default: standard output)')
    .addOption(
      new Option('--rows <rows>', 'what a row of CSV stands for')
        .choices(['events', 'sessions', 'scores'])
        .default('events'),
    )
    .option('--no-contexts', "leave out the snapshots' content, which a replay after an import needs")
    .action(async (id: string | undefined, options: Options, command: Command) => {
      const filter = readFilter(options)
      if (id !== undefined && Object.keys(filter).length > 0)
        command.error('error: give a session or filters, not both')
      const client = await connect(options)
      const query = {
        format: formatOf(options),
        rows: options.rows,
        contexts: `${options.contexts}`,
      } as const
      const response = await (id === undefined
        ? client.exportSessions({ ...filter, ...query })
        : client.exportSession(id, query))
      await save(response, options.output === '-' ? undefined : options.output)
    })
}
