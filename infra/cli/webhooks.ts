import { type Command, Option } from 'commander'
import {
  WEBHOOK_EVENTS,
  WEBHOOK_FORMATS,
  type Webhook,
  type WebhookDelivery,
} from '../../shared/protocol/routes/webhooks.js'
import { wholeNumber } from './option-values.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { formatMoment } from './terminal/figures.js'
import { print, printJson, tell } from './terminal/print.js'
import { table } from './terminal/table.js'

type AddOptions = RemoteOptions & { events: string; format: Webhook['format'] }

async function add(url: string, options: AddOptions): Promise<void> {
  const events = options.events.split(',').map((event) => event.trim()) as Webhook['events']
  const webhook = await (await connect(options)).createWebhook({ url, events, format: options.format })
  await (options.json ? printJson(webhook) : print(webhook.secret))
  tell(`Added webhook ${webhook.id}. Its signing secret is shown only this once.`)
}

async function list(options: RemoteOptions): Promise<void> {
  const { webhooks } = await (await connect(options)).listWebhooks()
  // The rest of a URL is often a secret.
  const rows = webhooks.map(({ id, url, format, events }) => [id, new URL(url).host, format, events.join(',')])
  if (options.json) await printJson(webhooks)
  else if (rows.length === 0) tell('There are no webhooks.')
  else await print(...table([['WEBHOOK', 'HOST', 'FORMAT', 'EVENTS'], ...rows]))
}

async function test(id: string, options: RemoteOptions): Promise<void> {
  const delivery = await (await connect(options)).testWebhook(id)
  if (options.json) await printJson(delivery)
  if (delivery.error) throw new Error(delivery.error)
  tell(`The receiver answered ${delivery.responseStatus}.`)
}

function toRow({ createdAt, type, sessionId = '', status, attempts, error = '' }: WebhookDelivery): string[] {
  return [formatMoment(createdAt), type, sessionId, status, String(attempts), error]
}

async function deliveries(id: string, options: RemoteOptions & { limit?: number }): Promise<void> {
  const log = (await (await connect(options)).listWebhookDeliveries(id, { limit: options.limit })).deliveries
  if (options.json) await printJson(log)
  else if (log.length === 0) tell('Nothing has been sent yet.')
  else await print(...table([['TIME (UTC)', 'EVENT', 'SESSION', 'STATUS', 'ATTEMPTS', 'ERROR'], ...log.map(toRow)]))
}

async function remove(id: string, options: RemoteOptions): Promise<void> {
  await (await connect(options)).deleteWebhook(id)
  if (options.json) await printJson({ id })
  else tell('The webhook is deleted.')
}

/** `tracewire webhooks`. */
export function registerWebhooks(program: Command): void {
  const webhooks = program.command('webhooks').description('add, test and delete webhooks')
  remoteCommand(webhooks, 'add', 'add a webhook and print its signing secret, once', 'print the webhook')
    .argument('<receiver>', 'the URL that events are posted to')
    .option('--events <list>', 'the events to send, comma-separated', WEBHOOK_EVENTS.join(','))
    .addOption(new Option('--format <name>', 'the shape of the body').choices(WEBHOOK_FORMATS).default('standard'))
    .action(add)
  remoteCommand(webhooks, 'list', 'show the webhooks', 'print them with their whole URLs').action(list)
  remoteCommand(webhooks, 'test', 'send a test event', 'print the delivery')
    .argument('<webhook>', 'its id')
    .action(test)
  remoteCommand(webhooks, 'deliveries', 'show the delivery log, newest first', 'print the deliveries')
    .argument('<webhook>', 'its id')
    .option('--limit <count>', 'how many (default: 100)', wholeNumber(1))
    .action(deliveries)
  remoteCommand(webhooks, 'delete', 'delete a webhook and its log', 'print its id')
    .argument('<webhook>', 'its id')
    .action(remove)
}
