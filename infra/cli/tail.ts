import { type Command, Option } from 'commander'
import type { Client, MonitorEvent, StreamOptions } from '../../shared/client/index.js'
import { LEVELS, type Level } from '../../shared/model/events/event.js'
import { preview } from '../../shared/model/trace/fields.js'
import { OTLP_SPAN } from '../../shared/model/trace/otlp/span-payload.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { countOf, formatCost } from './terminal/figures.js'
import { plainJson, plainLine } from './terminal/plain-text.js'
import { print, tell } from './terminal/print.js'

interface TailOptions extends RemoteOptions {
  follow?: boolean
  after?: string
  level?: Level
  types?: string
}

const DETAIL_WIDTH = 160

/** A server that was never reached is an error. One that is lost later is waited for. */
function reportConnection(): StreamOptions['onState'] {
  let last: string | undefined
  return (state, error) => {
    if (last === undefined && error) throw error
    if (last !== undefined && state !== last) tell(state === 'open' ? 'Connected again.' : 'Connection lost. Retrying.')
    last = state
  }
}

function toLine({ timestamp, level, type, data }: MonitorEvent): string {
  const denied = data.denied === true || (type === 'confirmation_decided' && data.approved === false)
  const detail = (denied ? '[denied] ' : '') + (preview(type === OTLP_SPAN ? data.name : data, DETAIL_WIDTH + 1) ?? '')
  return `${timestamp.slice(11, 23)}  ${level.padEnd(5)}  ${plainLine(type).padEnd(22)}  ${plainLine(detail, DETAIL_WIDTH)}`
}

async function tailSession(client: Client, id: string, options: TailOptions): Promise<void> {
  await client.getSession(id).catch((error: { code?: string }) => {
    if (error.code !== 'session_not_found') throw error
    tell(`Waiting for session ${plainJson(id)}.`)
  })
  const events = client.subscribe(id, {
    after: options.after,
    until: options.follow ? undefined : 'end',
    level: options.level,
    types: options.types?.split(','),
    onState: reportConnection(),
  })
  for await (const event of events) await print(options.json ? plainJson(event) : toLine(event))
}

async function tailProject(client: Client, { json }: TailOptions): Promise<void> {
  for await (const update of client.subscribeProject({ onState: reportConnection() })) {
    const { status, resources } = update.data
    const facts = [update.sessionId, status, countOf(resources.totalTokens, 'token'), formatCost(resources.cost)]
    await print(
      json
        ? plainJson(update)
        : facts
            .map((fact) => plainLine(fact))
            .join('  ')
            .trimEnd(),
    )
  }
}

export function registerTail(program: Command): void {
  remoteCommand(program, 'tail', "print a session's events as they happen, until it ends", 'print JSON Lines')
    .argument('[session]', 'a session id, which need not exist yet; without one, print the changes of all sessions')
    .option('-f, --follow', 'go on after the session has ended')
    .option('--after <event>', 'start after this event id')
    .addOption(new Option('--level <level>', 'the lowest level to print').choices(LEVELS))
    .option('--types <types>', 'the event types to print, comma-separated')
    .action(async (id: string | undefined, options: TailOptions, command: Command) => {
      if (id === undefined && (options.after ?? options.level ?? options.types) !== undefined) {
        command.error('error: --after, --level and --types need a session')
      }
      const client = await connect(options)
      await (id === undefined ? tailProject(client, options) : tailSession(client, id, options))
    })
}
