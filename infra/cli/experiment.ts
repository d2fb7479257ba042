import { type Command, InvalidArgumentError } from 'commander'
import type { Client } from '../../shared/client/index.js'
import type { Experiment, ExperimentRequest, Variant } from '../../shared/protocol/routes/experiments.js'
import { describeTrouble, variantTable } from './experiment/describe-experiment.js'
import { judgeExperiment, type Thresholds } from './experiment/judge-experiment.js'
import { collect, wholeNumber } from './option-values.js'
import { pollUntil } from './remote/poll-until.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'
import { stopSignal } from './stop-signal.js'
import { plainLine } from './terminal/plain-text.js'
import { print, printJson, tell } from './terminal/print.js'

type SameName = 'name' | 'concurrency' | 'agent' | 'app' | 'allowSideEffects'

interface Options extends RemoteOptions, Thresholds, Partial<Pick<ExperimentRequest, SameName>> {
  variant?: string[]
  scorer?: string[]
  id?: string
  wait: boolean
}

const ITEMS_SHOWN = 10

function collectMinimum(pair: string, all: Map<string, number> = new Map()): Map<string, number> {
  const [, name, least] = /^(.+)=(-?\d*\.?\d+)$/.exec(pair) ?? []
  if (name === undefined) throw new InvalidArgumentError('It must be a score and a number, as in correct=0.9.')
  return all.set(name, Number(least))
}

async function start(client: Client, dataset: string, options: Options): Promise<string> {
  const { readVariants } = await import('./experiment/read-variants.js')
  const { name, concurrency, agent, app, allowSideEffects, scorer, min } = options
  const given = await Promise.all(options.variant?.map(readVariants) ?? [])
  const variants: Variant[] = options.variant ? given.flat() : [{ name: 'current' }]
  const named = [...(scorer ?? []), ...(min?.keys() ?? [])]
  const scorers = named.length > 0 ? [...new Set(named)] : undefined
  const { id } = await client.startExperiment({
    dataset,
    variants,
    scorers,
    name,
    concurrency,
    agent,
    app,
    allowSideEffects,
  })
  return id
}

function waitForEnd(client: Client, id: string): Promise<Experiment> {
  return pollUntil(
    () => client.getExperiment(id, { wait: 1 }),
    ({ status }) => status !== 'running',
    (latest) => (latest ? `${latest.done} of ${latest.total} runs done. ${latest.waiting ?? ''}`.trim() : 'Starting.'),
  )
}

async function run(dataset: string | undefined, options: Options, command: Command): Promise<void> {
  if ((dataset === undefined) === (options.id === undefined)) command.error('error: give either a dataset or --id')
  if (!options.wait && (options.min || options.maxRegressions !== undefined)) {
    command.error('error: a threshold cannot be checked with --no-wait')
  }
  const client = await connect(options)
  const id = options.id ?? (await start(client, dataset ?? '', options))
  if (!options.wait) return options.json ? printJson({ id }) : print(plainLine(id))
  if (options.id === undefined) {
    stopSignal()
      .then(() => client.cancelExperiment(id))
      .catch((error: Error) => tell(plainLine(`Experiment ${id} was not cancelled: ${error.message}`)))
    tell(`Started experiment ${id}. Ctrl-C cancels it.`)
  }
  const experiment = await waitForEnd(client, id)
  if (options.json) await printJson(experiment)
  else {
    const { items } = await client.listExperimentResults(id, { limit: ITEMS_SHOWN })
    await print(...variantTable(experiment), ...describeTrouble(items))
  }
  const misses = judgeExperiment(experiment, options)
  for (const miss of misses) tell(plainLine(miss))
  if (misses.length > 0) process.exitCode = 1
}

export function registerExperiment(program: Command): void {
  const description = 'run a dataset in one or more variants, and exit with 1 if a threshold is missed'
  remoteCommand(program, 'experiment', description, 'print the experiment')
    .argument('[dataset]', "a dataset's name")
    .option(
      '--variant <json|file>',
      'a name and edits, or an array of them; the first is the baseline (repeatable)',
      collect,
    )
    .option('--scorer <name>', 'a scorer to run (repeatable; default: those in --min, or else all)', collect)
    .option('--min <score=mean>', 'the least mean of a score (repeatable)', collectMinimum)
    .option('--max-failed <count>', 'how many runs of a variant may fail or stop', wholeNumber(0), 0)
    .option('--max-regressions <count>', 'how many items may do worse than in the baseline', wholeNumber(0))
    .option('--concurrency <count>', 'runs under way at once (default: 4)', wholeNumber(1))
    .option('--name <text>', 'a name for the experiment')
    .option('--agent <name>', 'the agent to run for items that have only an input')
    .option('--app <name>', "that agent's app")
    .option('--allow-side-effects', "confirm that a variant's allowTools may run for every item")
    .option('--id <id>', 'in place of a dataset: follow an experiment that was started before')
    .option('--no-wait', "print the experiment's id and return")
    .action(run)
}
