import { type Command, InvalidArgumentError } from 'commander'
import type { Client, Replay, ReplayRequest } from '../../shared/client/index.js'
import { parseExact } from '../../shared/model/events/parse-json.js'
import { connect, type RemoteOptions, remoteCommand, wholeNumber } from './remote/remote-command.js'
import { retryRequest } from './remote/retry-request.js'
import { countOf } from './terminal/figures.js'
import { plainJson, plainLine, plainText } from './terminal/plain-text.js'
import { print, printJson, tell } from './terminal/print.js'
import { Progress } from './terminal/progress.js'

interface Options extends RemoteOptions, Pick<ReplayRequest, 'cascade' | 'systemPrompt' | 'model' | 'fresh'> {
  node?: string
  step?: number
  var?: Record<string, unknown>
  toolResult?: Record<string, unknown>
  allowTool?: string[]
  idempotencyKey?: string
  wait: boolean
}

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

async function waitForEnd(client: Client, replayId: string): Promise<Replay> {
  let replay: Replay | undefined
  const progress = new Progress(
    () => `Replay ${replay?.status ?? 'queued'}: ${countOf(replay?.nodes.length ?? 0, 'node')} done`,
  )
  try {
    do {
      replay = await retryRequest(
        () => client.getReplay(replayId, { wait: 1 }),
        (error) => progress.note(`${error.message} Retrying.`),
      )
    } while (replay.status === 'queued' || replay.status === 'running')
    return replay
  } finally {
    progress.stop()
  }
}

async function replay(id: string, node: string | undefined, options: Options, command: Command): Promise<void> {
  if ([node, options.node, options.step].filter((given) => given !== undefined).length !== 1) {
    command.error('error: give either a node or --step')
  }
  const { cascade, systemPrompt, model, fresh, idempotencyKey } = options
  const edits = { variables: options.var, toolResults: options.toolResult, allowTools: options.allowTool }
  const request = {
    nodeId: node ?? options.node,
    stepIndex: options.step,
    cascade,
    systemPrompt,
    model,
    fresh,
    ...edits,
  }
  const client = await connect(options)
  const headers = idempotencyKey === undefined ? undefined : { 'Idempotency-Key': idempotencyKey }
  const started = await client.startReplay(id, request, { headers })
  for (const { path, reason } of started.unrestorable ?? []) tell(plainLine(`${path} is not restored: ${reason}.`))
  if (!options.wait) return options.json ? printJson(started) : print(plainLine(started.sessionId))

  const ended = await waitForEnd(client, started.replayId)
  if (options.json) await printJson(ended)
  if (ended.status === 'failed') throw new Error(`The replay, session ${ended.sessionId}, failed: ${ended.reason}`)
  if (options.json) return
  const { result } = ended
  await print(plainLine(`Replayed ${ended.nodes.map(({ nodeId }) => nodeId).join(', ')} as session ${ended.sessionId}`))
  if (result !== undefined) await print(typeof result === 'string' ? plainText(result) : plainJson(result, 2))
}

export function registerReplay(program: Command): void {
  remoteCommand(program, 'replay', 'run a node of a session again, and wait for the result', 'print the replay')
    .argument('<session>', 'a session id')
    .argument('[node]', 'a node id, as `tracewire show` prints it')
    .option('--node <id>', 'the same as the node argument')
    .option('--step <index>', 'in place of a node: the node that this step belongs to', wholeNumber(0))
    .option('--cascade', "go on through the node's descendants")
    .option('--var <name=value>', 'set a variable, to JSON or to text (repeatable)', collectPair)
    .option('--system-prompt <text>', 'replace the system prompt')
    .option('--model <name>', 'use another model')
    .option('--tool-result <name=value>', 'have a tool give this result without running (repeatable)', collectPair)
    .option('--allow-tool <name...>', 'let these tools run where no recorded call matches')
    .option('--fresh', 'ask the model even where its input is unchanged')
    .option('--idempotency-key <key>', 'the same key again gives the same replay')
    .option('--no-wait', "print the new session's id and return")
    .action(replay)
}
