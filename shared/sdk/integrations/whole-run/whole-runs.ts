import {
  type Budget,
  type Integration,
  type IntegrationScope,
  type IntegrationTask,
  type IntegrationTaskOptions,
  runTask,
  SdkError,
  type ToolOptions,
} from '../../integration.js'

/** The id of a run's one node, as in an agent that is a function. */
const MAIN = 'main'

export interface TraceOptions {
  /** Names the agent in the console, and tells a worker which runs are its own. */
  name: string
  /** Tracewire's options for a tool, by the name that the model calls it. */
  tools?: Record<string, ToolOptions>
  /** For each run, over the tracer's. */
  budget?: Budget
  /** For a worker, the options of a run that are not data and so not on record, such as functions and connections. */
  workerOptions?(): object
}

/** The id and the labels of a run's session. */
export type RunDetails = Pick<
  IntegrationTaskOptions,
  'taskId' | 'userId' | 'conversationId' | 'agentId' | 'app' | 'metadata' | 'budget'
>

export type Traced<Given> = Given & {
  /** The same, for a run whose session has this id and these labels. */
  withTask(details: RunDetails): Given
}

/** A run that has begun. */
export interface Started<Result = unknown> {
  /** What the framework gave its caller. */
  result: Result
  /** The run's output, once it has ended. */
  output: Promise<unknown>
}

export interface NewRun<Saved> extends RunDetails {
  input: unknown
  isStreaming: boolean
  variables?: Record<string, unknown>
  /** What another process needs to start this run again. */
  saved: Saved
  signal?: AbortSignal
}

function asOneNode(task: IntegrationTask, run: (scope: IntegrationScope) => Promise<unknown>): Promise<unknown> {
  return runTask(task, () => task.startNode(MAIN).run(run))
}

/** The same object with `withTask`, which gives a view of it whose `methods` know those details. */
export function viewOf<Given extends object>(
  given: Given,
  methods: (details: RunDetails) => object,
  details: RunDetails = {},
): Traced<Given> {
  const own = { ...methods(details), withTask: (next: RunDetails) => viewOf(given, methods, next) }
  return new Proxy(given as Traced<Given>, {
    get(target, key): unknown {
      if (Object.hasOwn(own, key)) return Reflect.get(own, key)
      const value: unknown = Reflect.get(target, key)
      const isMethod = typeof value === 'function' && key !== 'constructor' && !Object.hasOwn(target, key)
      return isMethod ? value.bind(target) : value
    },
  })
}

/** The runs of an agent whose loop is its framework's. Each is one node, which a replay starts from the top. */
export class WholeRuns<Saved> {
  constructor(
    private readonly integration: Integration,
    private readonly framework: string,
    private readonly name: string,
    private readonly budget?: Budget,
  ) {
    if (typeof name !== 'string' || name === '') {
      throw new SdkError('invalid_options', 'The options need a name, by which a worker knows the agent.')
    }
  }

  /** Makes this process a worker. `again` runs a saved run to its end, and resolves to its output. */
  serve(agent: object, again: (scope: IntegrationScope, saved: Saved) => Promise<unknown>): void {
    const run = (scope: IntegrationScope): Promise<unknown> => again(scope, scope.task.restored?.state as Saved)
    this.integration.addRunner(
      {
        accepts: ({ framework, name }, nodeId) => framework === this.framework && name === this.name && nodeId === MAIN,
        runNode: (task) => task.startNode(MAIN).run(run),
        resume: (task) => asOneNode(task, run),
      },
      agent,
    )
  }

  /** Opens a session for a run. Resolves to the framework's result: a stream at once, and else when the run has ended. */
  record<Result>(run: NewRun<Saved>, start: (scope: IntegrationScope) => Promise<Started<Result>>): Promise<Result> {
    const { framework, name } = this
    const { saved, signal, ...details } = run
    const budget = (this.budget ?? run.budget) && { ...this.budget, ...run.budget }
    const task = this.integration.startTask({
      agentId: name,
      agentName: name,
      ...details,
      budget,
      framework,
      runner: name,
    })
    task.bind({ state: () => saved })
    task.declare({ name, nodes: [{ id: MAIN, dependsOn: [] }] })
    if (signal?.aborted) task.abort()
    else signal?.addEventListener('abort', () => task.abort(), { signal: task.signal })
    return new Promise((resolve, reject) => {
      let started: Started<Result> | undefined
      const ended = asOneNode(task, async (scope) => {
        started = await start(scope)
        if (run.isStreaming) resolve(started.result)
        return started.output
      })
      const settle = (error: unknown): void => (started ? resolve(started.result) : reject(error))
      ended.then(settle, settle)
    })
  }
}
