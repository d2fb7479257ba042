import type { Core } from '../api/core.js'
import type { NodeRunner } from '../api/integration.js'

const runners = new WeakMap<object, { core: Core; runner: NodeRunner }>()

/** Says how the object that a user holds, such as an agent or an Eko, is replayed. */
export function attachRunner(agent: object, core: Core, runner: NodeRunner): void {
  runners.set(agent, { core, runner })
}

export function runnerOf(agent: object): { core: Core; runner: NodeRunner } | undefined {
  return runners.get(agent)
}
