/** `tracewire/sdk` for browsers, extensions and edge runtimes. */
import type { TracerOptions } from '../api/options.js'
import type { Tracer } from '../api/tracer.js'
import { coreOf } from '../core-of.js'
import { createTracer as createFullTracer } from '../create-tracer.js'
import { SdkError } from '../sdk-error.js'
import { refuse } from './refuse.js'

export * from '../index.js'

const FETCH_ALONE =
  'Without async context, tracer.fetch records each model call as a session of its own. To make one a step of a task, use task.model() and the plain fetch.'

/** A tracer that refuses whatever would have to find its task after an `await`. */
export function createTracer(options: TracerOptions = {}): Tracer {
  for (const name of ['natsUrl', 'natsCreds', 'natsCa'] as const) {
    if (options[name]) refuse(`The option ${name}`, 'a NATS client', 'Use url instead.')()
  }
  // A replay that lost its context would repeat side effects.
  const serve = refuse('Serving replays', 'async context', 'Start a worker of the same app in Node.')
  if (options.worker) serve()
  const tracer = createFullTracer({ ...options, worker: false })

  let hasTasks = false
  let warned = false
  const noting = <Method extends (...args: never[]) => unknown>(method: Method): Method =>
    tracer.wrap(method, () => {
      hasTasks = true
    })
  return Object.assign(tracer, {
    enable: noting(tracer.enable),
    agent: noting(tracer.agent),
    task: noting(tracer.task),
    startTask: noting(tracer.startTask),
    fetch: tracer.wrap(tracer.fetch, () => {
      if (hasTasks && !warned) coreOf(tracer).report(new SdkError('needs_node', FETCH_ALONE))
      warned = hasTasks
    }),
    wrapTool: refuse('tracer.wrapTool', 'async context', 'Call task.tool() instead.'),
    current: refuse('tracer.current', 'async context', 'Pass the task on instead.'),
    scorer: refuse('tracer.scorer', 'async context', 'Define it in a worker in Node.'),
    worker: { ready: serve, serve },
  })
}
