import { type SpawnOptions, spawn } from 'node:child_process'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { compileSource, ROOT } from './compile.js'
import { until } from './until.js'

export { ROOT }

const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href
const EXIT_WITH_PARENT = pathToFileURL(join(import.meta.dirname, 'exit-with-parent.mjs')).href

export interface ScriptOptions extends Pick<SpawnOptions, 'cwd' | 'env' | 'uid' | 'gid' | 'detached'> {
  /** Written to standard input, which is then closed. */
  input?: string | Uint8Array
  /** Flags for Node itself. */
  nodeArgs?: string[]
}

/** The developer's own settings must not point a test at their servers. */
function cleanEnvironment() {
  const own = /^(TRACEWIRE_|OPENAI_|OTEL_|(PORT|HOST|NATS_URL|DATABASE_URL)$)/
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !own.test(name)))
}

/** Starts any program and collects what it prints. */
export function spawnProgram(
  command: string,
  args: string[],
  { input, env, nodeArgs, ...options }: ScriptOptions = {},
) {
  const child = spawn(command, args, { cwd: ROOT, ...options, env: { ...cleanEnvironment(), ...env } })
  const printed = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      printed[name] += text
    })
  }
  child.stdin.on('error', () => undefined)
  if (input !== undefined) child.stdin.end(input)
  let ended = false
  const exited = new Promise<{ code: number | null; signal: string | null } & typeof printed>((done, fail) => {
    child.once('error', fail).once('close', (code, signal) => {
      ended = true
      done({ code, signal, ...printed })
    })
  })
  const output = () => printed.stdout + printed.stderr
  const end = (signal: NodeJS.Signals) => {
    child.kill(signal)
    child.kill('SIGCONT')
    return exited
  }
  return {
    child,
    pid: child.pid as number,
    exited,
    stdout: () => printed.stdout,
    stderr: () => printed.stderr,
    output,
    /** Waits for a match in either output, and fails at once if the process ends without one. */
    async waitFor(pattern: RegExp) {
      await until(() => ended || pattern.test(output()), `${pattern} from ${args.at(-1)}`, 100_000).catch(
        () => undefined,
      )
      const match = pattern.exec(output())
      if (!match) throw new Error(`${pattern} was not printed. The output was:\n${output()}`)
      return match
    },
    stop: (signal: NodeJS.Signals = 'SIGTERM') => end(signal),
    kill: () => end('SIGKILL'),
  }
}

export type Script = ReturnType<typeof spawnProgram>

/** Runs a JavaScript file, named from the repository's root. */
export function spawnNode(file: string, args: string[] = [], options: ScriptOptions = {}) {
  const flags = [...(options.nodeArgs ?? []), '--import', EXIT_WITH_PARENT]
  return spawnProgram(process.execPath, [...flags, resolve(ROOT, file), ...args], options)
}

/** Runs a TypeScript or JavaScript file, named from the repository's root, in which `tracewire/*` is the source. */
export function spawnScript(file: string, args: string[] = [], options: ScriptOptions = {}) {
  return spawnNode(file, args, {
    ...options,
    nodeArgs: [...(options.nodeArgs ?? []), '--import', TSX],
    env: { TSX_TSCONFIG_PATH: join(ROOT, 'tsconfig.json'), ...options.env },
  })
}

/** Starts `tracewire <args>` from the compiled source, which starts in a third of the time that it takes through tsx. */
export function spawnCli(args: string[], options?: ScriptOptions) {
  return spawnNode(join(compileSource(), 'dist/infra/cli/main.js'), args, options)
}

/** Runs `tracewire <args>` to its end. */
export function runCli(args: string[], options?: ScriptOptions) {
  return spawnCli(args, { input: '', ...options }).exited
}
