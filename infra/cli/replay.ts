import { type Command, InvalidArgumentError, Option } from 'commander'
import type { Client, Replay, ReplayRequest } from '../../shared/client/index.js'
import { parseExact } from '../../shared/model/events/parse-json.js'
import { wholeNumber } from './option-values.js'
import { pollUntil } from './remote/poll-until.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { EXIT_INTERRUPTED, stopSignal } from './stop-signal.js'
import { countOf } from './terminal/figures.js'
import { plainJson, plainLine, plainText } from './terminal/plain-text.js'
import { print, printJson, tell } from './terminal/print.js'

type SameName = 'from' | 'cascade' | 'systemPrompt' | 'model' | 'fresh' | 'base' | 'strict'

interface Options extends RemoteOptions, Pick<ReplayRequest, SameName> {
  node?: string
  step?: number
  var?: Record<string, unknown>
  toolResult?: Record<string, unknown>
  allowTool?: string[]
  rerunTool?: string[]
  idempotencyKey?: string
  wait: boolean
}

const MAX_ARGS_SHOWN = 500

/** Collects `name=value` pairs. A value is JSON if it parses as such, and otherwise text. */
function collectPair(pair: string, pairs: Record<string, unknown> = {}): Record<string, unknown> {
  const split = pair.indexOf('=')
  if (split < 1) throw new InvalidArgumentError('It must be name=value.')
  const [name, text] = [pair.slice(0, split), pair.slice(split + 1)]
  try {
    return { ...pairs, [name]: parseExact(text) }
  } catch {
    if (/^\s*[[{]/.test(text)) throw new InvalidArgumentError('The value is not valid JSON. As text, give it in "".')
    return { ...pairs, [name]: text }
  }
}

/** Has Ctrl-C cancel the replay. The command then ends as the replay does, or at once on a second press. */
function cancelOnStop(client: Client, replayId: string, stopped: Promise<void>): void {
  stopped
    .then(() => {
      tell('Cancelling the replay.')
      return client.cancelReplay(replayId)
    })
    .catch((error: Error & { code?: string }) => {
      if (error.code === 'replay_over') return
      tell(plainLine(`Replay ${replayId} was not cancelled and may go on: ${error.message}`))
      process.exit(EXIT_INTERRUPTED)
    })
}

function describeInherited({
  replayId,
  nodeId,
  edited,
  variables,
  toolResults,
  model,
}: Replay['inherited'][0]): string {
  const details: Record<string, unknown> = { variables, toolResults, model }
  const edits = edited.map((name) => (details[name] === undefined ? name : `${name} (${details[name]})`))
  return `In force from replay ${replayId} of ${nodeId}: ${edits.join(', ')}. --base recording leaves that out.`
}

/** What the replay did, for the person and not for the pipe. */
function account({ calls, inherited, warnings, reachedEnd, status, stoppedAt }: Replay): string[] {
  const count = ({ model, tool }: Replay['calls']['live']): string =>
    `${countOf(model, 'model call')} and ${countOf(tool, 'tool call')}`
  const lines = [`Injected ${count(calls.injected)}. Ran ${count(calls.live)}.`, ...inherited.map(describeInherited)]
  for (const warning of warnings) lines.push(`Warning: ${warning}`)
  if (status === 'completed' && !reachedEnd) lines.push('It did not reach the end of the run.')
  if (stoppedAt?.kind === 'tool') {
    lines.push(`Stopped at ${stoppedAt.name} ${JSON.stringify(stoppedAt.args)?.slice(0, MAX_ARGS_SHOWN) ?? ''}`)
    lines.push(`To give its result: --tool-result ${stoppedAt.id}=<value>`)
  }
  return lines
}

function waitForEnd(client: Client, replayId: string): Promise<Replay> {
  return pollUntil(
    () => client.getReplay(replayId, { wait: 1 }),
    ({ status }) => status !== 'queued' && status !== 'running',
    (latest) => `Replay ${latest?.status ?? 'queued'}: ${countOf(latest?.nodes.length ?? 0, 'node')} done`,
  )
}

async function replay(id: string, node: string | undefined, options: Options, command: Command): Promise<void> {
  if ([node, options.node, options.step, options.from].filter((given) => given !== undefined).length > 1) {
    command.error('error: give either a node or --step or --from, or none of them for the whole session')
  }
  const { cascade, systemPrompt, model, fresh, from, base, strict, idempotencyKey } = options
  const edits = { variables: options.var, toolResults: options.toolResult, allowTools: options.allowTool }
  const request = {
    nodeId: node ?? options.node,
    stepIndex: options.step,
    cascade,
    systemPrompt,
    model,
    fresh,
    from,
    base,
    strict,
    rerunTools: options.rerunTool,
    ...edits,
  }
  const client = await connect(options)
  const headers = idempotencyKey === undefined ? undefined : { 'Idempotency-Key': idempotencyKey }
  const stopped = options.wait ? stopSignal() : undefined
  const started = await client.startReplay(id, request, { headers })
  for (const { path, reason } of started.unrestorable ?? []) tell(plainLine(`${path} is not restored: ${reason}.`))
  if (!stopped) return options.json ? printJson(started) : print(plainLine(started.sessionId))

  cancelOnStop(client, started.replayId, stopped)
  tell(plainLine(`Started replay ${started.replayId}. Ctrl-C cancels it.`))
  const ended = await waitForEnd(client, started.replayId)
  if (options.json) await printJson(ended)
  else for (const line of account(ended)) tell(plainLine(line))
  if (ended.status === 'failed') throw new Error(`The replay, session ${ended.sessionId}, failed: ${ended.reason}`)
  if (options.json) return
  const { result } = ended
  await print(plainLine(`Replayed ${ended.nodes.map(({ nodeId }) => nodeId).join(', ')} as session ${ended.sessionId}`))
  if (result !== undefined) await print(typeof result === 'string' ? plainText(result) : plainJson(result, 2))
}

export function registerReplay(program: Command): void {
  remoteCommand(program, 'replay', 'run a session again, whole or in part, and wait for the result', 'print the replay')
    .argument('<session>', 'a session id')
    .argument('[node]', "a node's id or name, as `tracewire show` prints it (default: the whole session)")
    .option('--node <id>', 'the same as the node argument')
    .option('--step <index>', 'in place of a node: the node that this step belongs to', wholeNumber(0))
    .option('--from <span>', 'in place of a node: the call to start from; those before it are injected')
    .option('--cascade', "go on through the node's descendants")
    .option('--var <name=value>', 'set a variable, to JSON or to text (repeatable)', collectPair)
    .option('--system-prompt <text>', 'replace the system prompt')
    .option('--model <name>', 'use another model')
    .option('--tool-result <name=value>', 'have a tool give this result without running (repeatable)', collectPair)
    .option('--allow-tool <name...>', 'let these tools run where no recorded call matches')
    .option('--rerun-tool <name...>', 'run these tools although a record matches; with --allow-tool unless readOnly')
    .addOption(
      new Option('--base <base>', "start from earlier replays' results (the default), or from the first run's").choices(
        ['latest', 'recording'],
      ),
    )
    .option('--strict', 'run nothing live, and fail at the first call that has no record')
    .option('--fresh', 'ask the model even where its input is unchanged')
    .option('--idempotency-key <key>', 'the same key again gives the same replay')
    .option('--no-wait', "print the new session's id and return")
    .action(replay)
}
