import { plainJson } from './plain-text.js'

const ignore = (): void => {}

/** A failed write reaches its callback. Without a listener it would also be an uncaught error. */
function quiet(stream: NodeJS.WriteStream): NodeJS.WriteStream {
  return stream.listeners('error').includes(ignore) ? stream : stream.on('error', ignore)
}

/** Writes to standard output and waits until it is taken. If the reader has gone, as `head` does, the command ends. */
export function write(data: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => {
    quiet(process.stdout).write(data, (error?: NodeJS.ErrnoException | null) => {
      if (error?.code === 'EPIPE') process.exit()
      if (error) reject(error)
      else resolve()
    })
  })
}

/** Writes lines to standard output. Users' text in them must have been through `plainText` or `plainLine`. */
export async function print(...lines: string[]): Promise<void> {
  if (lines.length > 0) await write(`${lines.join('\n')}\n`)
}

export function printJson(value: unknown): Promise<void> {
  return print(plainJson(value, 2))
}

/** Writes to standard error, for the person and not for the pipe. */
export function tell(text: string, end = '\n'): void {
  quiet(process.stderr).write(text + end)
}
