import type { Client } from '../../../shared/client/index.js'
import { countOf, formatMegabytes } from '../terminal/figures.js'
import { Progress } from '../terminal/progress.js'
import type { Problem } from './entry.js'
import { openInput, STANDARD_INPUT, sizeOf } from './input-file.js'
import { readEntries } from './read-entries.js'
import { readText } from './read-text.js'
import { sendBatches } from './send-batches.js'

const MAX_LISTED = 1000

export interface ImportReport {
  /** Messages and spans that the server took, repeats included. */
  accepted: number
  rejected: number
  /** The first thousand. Standard error has all of them. */
  problems: (Problem & { file: string })[]
}

/** Imports files one after another, in bounded memory, and names each problem on standard error as it is found. */
export async function importFiles(client: Client, files: string[], encoding?: string): Promise<ImportReport> {
  let size = 0
  for (const file of files) size += await sizeOf(file)
  // A wrong address fails now. Once the server has answered, an outage is waited out.
  await client.getHealth()

  const report: ImportReport = { accepted: 0, rejected: 0, problems: [] }
  let read = 0
  async function* bytesOf(file: string): AsyncGenerator<Buffer> {
    for await (const chunk of openInput(file)) {
      read += chunk.length
      yield chunk
    }
  }
  const progress = new Progress(() => {
    const share = size > 0 ? ` (${Math.floor((read / size) * 100)}%)` : ''
    return `Importing: ${formatMegabytes(read)} read${share}, ${countOf(report.accepted, 'message')} accepted`
  })
  try {
    for (const path of files) {
      const file = path === STANDARD_INPUT ? 'standard input' : path
      const before = report.accepted + report.rejected
      await sendBatches(client, readEntries(readText(bytesOf(path), encoding)), {
        accepted(count) {
          report.accepted += count
        },
        problem({ line, error }) {
          if (report.rejected++ < MAX_LISTED) report.problems.push({ file, line, error })
          progress.note(`${file}, line ${line}: ${error}`)
        },
        waiting: (error) => progress.note(`${error.message} Retrying.`),
      })
      if (report.accepted + report.rejected === before) progress.note(`${file} holds no messages or spans.`)
    }
  } catch (error) {
    if (report.accepted === 0) throw error
    const advice = 'It is safe to run the same import again.'
    throw new Error(`${(error as Error).message} Stopped after ${countOf(report.accepted, 'message')}. ${advice}`)
  } finally {
    progress.stop()
  }
  return report
}
