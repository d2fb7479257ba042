import { randomUUID } from 'node:crypto'
import type { Context, Eko, Workflow } from '@eko-ai/eko'
import type { EkoResult } from '@eko-ai/eko/types'
import { describeError } from '../../integration.js'
import { environmentOf, sendPlan, sessionDetails } from './describe-task.js'
import { FRAMEWORK, serveEko } from './eko-runner.js'
import { type EkoRun, inFrame, quietly, type Tracing } from './frame.js'
import { configOf, type EkoMethods, type Interceptors } from './hooks.js'
import { hideCredentials } from './model/traced-llms.js'
import { pinNode, pinTask } from './pin-frames.js'
import { bindContext, runOf } from './task-state.js'
import { prepareAgent, traceNode } from './trace-node.js'

/** The signals whose abort is already listened for. Eko makes a new one when an aborted task is executed again. */
const watched = new WeakSet<AbortSignal>()

function watchAbort({ task }: EkoRun, { controller: { signal } }: Context): void {
  if (watched.has(signal)) return
  watched.add(signal)
  const report = (): void => {
    if (!task.stopped) task.abort(typeof signal.reason === 'string' ? signal.reason : undefined)
  }
  if (signal.aborted) report()
  else signal.addEventListener('abort', report, { once: true })
}

/** With no `error` event of its own, which would count a model's last failure a second time. */
function endInError({ task }: EkoRun, error: unknown): void {
  task.status('error', { error: describeError(error) })
}

function adopt(run: EkoRun, context: Context | undefined): void {
  if (!context || run.context === context) return
  quietly(run, () => {
    bindContext(run, context)
    pinTask(run, context)
    run.task.environment(environmentOf(context))
  })
}

function startRun(
  eko: Eko,
  tracing: Tracing,
  start: { taskId: string; status: 'planning' | 'running'; input: string; variables?: Record<string, unknown> },
): EkoRun | undefined {
  const { taskId, status, input, variables } = start
  return quietly(tracing, () => {
    serveEko(eko, tracing)
    for (const llm of Object.values(configOf(eko).llms)) hideCredentials(tracing.core, llm)
    const conversation = [{ role: 'user', content: input }]
    const options = { ...sessionDetails(variables), taskId, status, input, conversation, framework: FRAMEWORK }
    return { ...tracing, task: tracing.core.startTask({ ...options, budget: tracing.options.budget }) }
  })
}

/** The run of a context, with `status` sent. One that `initContext` made has none yet. */
function continueRun(eko: Eko, tracing: Tracing, context: Context, status: 'planning' | 'running'): EkoRun | undefined {
  const known = runOf(context)
  // A task that was handed over is finished with, unless the user's own code goes on with it.
  if (known && !(known.task.stopped && known.task.mode === 'record')) {
    known.task.status(status)
    return known
  }
  const variables = Object.fromEntries(context.variables)
  const run = startRun(eko, tracing, { taskId: context.taskId, status, input: context.chain.taskPrompt, variables })
  if (run) adopt(run, context)
  return run
}

async function tracePlanning(eko: Eko, run: EkoRun, taskId: string, plan: () => Promise<Workflow>): Promise<Workflow> {
  const { task } = run
  task.emit('workflow', { phase: 'plan_start' })
  try {
    // Eko registers the task before its first await, and callers rely on that to pause or abort it at once.
    const planned = inFrame({ run, scope: task }, configOf(eko).planLlms, () => task.enter(plan))
    adopt(run, eko.getTask(taskId))
    const workflow = await planned
    adopt(run, eko.getTask(taskId))
    quietly(run, () => sendPlan(run, workflow, true))
    if (run.context && !run.finished) watchAbort(run, run.context)
    return workflow
  } catch (error) {
    // Eko aborts a task whose planning has failed, so the signal alone does not tell an abort from a failure.
    const reason: unknown = run.context?.controller.signal.reason
    const aborted = (reason !== undefined && error === reason) || (error as Error | undefined)?.name === 'AbortError'
    if (run.finished) task.error(error, { errorPhase: 'planning', recoverable: true })
    else if (aborted) task.abort(typeof reason === 'string' ? reason : undefined)
    else endInError(run, error)
    throw error
  }
}

async function traceExecution(run: EkoRun, context: Context, execute: () => Promise<EkoResult>): Promise<EkoResult> {
  const { task } = run
  quietly(run, () => sendPlan(run, context.workflow))
  task.emit('workflow', { phase: 'execute_start' })
  run.finished = new Set()
  try {
    const executed = inFrame({ run, scope: task }, context.config.planLlms, () => task.enter(execute))
    watchAbort(run, context)
    const outcome = await executed
    if (task.stopped) {
      // Eko returns as soon as one parallel agent has thrown.
      await task.drain()
      task.fail(task.stopped)
    } else if (outcome.success) {
      task.emit('workflow', { phase: 'execute_complete' })
      task.complete(outcome.result)
    } else if (outcome.stopReason === 'abort') task.abort()
    else endInError(run, outcome.error ?? outcome.result)
    return outcome
  } catch (error) {
    task.fail(error)
    throw error
  } finally {
    run.finished = undefined
  }
}

/** Turns the life of each of an Eko's tasks into a session. */
export function taskInterceptors(eko: Eko, tracing: Tracing): Interceptors<EkoMethods> {
  return {
    generate(generate, input, taskId = randomUUID(), variables) {
      const plan = (): Promise<Workflow> => generate(input, taskId, variables)
      const run = startRun(eko, tracing, { taskId, status: 'planning', input, variables })
      return run ? tracePlanning(eko, run, taskId, plan) : plan()
    },

    async modify(modify, taskId, prompt) {
      const context = eko.getTask(taskId)
      const run = context && continueRun(eko, tracing, context, 'planning')
      if (!run) return modify(taskId, prompt)
      run.task.conversation.push({ role: 'user', content: prompt })
      try {
        return await tracePlanning(eko, run, taskId, () => modify(taskId, prompt))
      } finally {
        if (run.finished && !context.controller.signal.aborted) run.task.status(context.pause ? 'paused' : 'running')
      }
    },

    execute(execute, taskId) {
      const context = eko.getTask(taskId)
      const run = context && continueRun(eko, tracing, context, 'running')
      return run ? traceExecution(run, context, () => execute(taskId)) : execute(taskId)
    },

    pauseTask(pauseTask, taskId, pause, abortCurrentStep, reason) {
      const context = eko.getTask(taskId)
      const run = runOf(context)
      // Only an execution can pause, and going on must not reopen a session that has ended.
      const changes = run?.finished && !context?.controller.signal.aborted && context?.pause !== Boolean(pause)
      if (changes) run.task.status(pause ? 'paused' : 'running', { reason })
      return pauseTask(taskId, pause, abortCurrentStep, reason)
    },

    chatTask(chatTask, taskId, prompt) {
      runOf(eko.getTask(taskId))?.task.conversation.push({ role: 'user', content: prompt })
      return chatTask(taskId, prompt)
    },

    async runAgent(runAgent, context, agent, node, chain) {
      prepareAgent(tracing, context, agent)
      const run = runOf(context)
      const work = (): Promise<string> => runAgent(pinNode(context), agent, node, chain)
      return run ? traceNode(run, context, agent, chain, work) : work()
    },
  }
}
