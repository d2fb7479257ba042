/** One agent of a scripted plan. */
export interface PlannedAgent {
  name: string
  task: string
  /** Places in the plan, from 0. */
  dependsOn?: number[]
  /** A step that names a variable gives the agent Eko's `variable_storage` tool. Default: the task as one step. */
  steps?: { text: string; input?: string; output?: string }[]
}

const escapeXml = (text: string): string => text.replace(/[&<>"]/g, (found) => `&#${found.charCodeAt(0)};`)

function agentXml({ name, task, dependsOn = [], steps = [{ text: task }] }: PlannedAgent, id: number): string {
  const nodes = steps.map(({ text, ...variables }) => {
    const attributes = Object.entries(variables).map(([key, value]) => ` ${key}="${escapeXml(value)}"`)
    return `        <node${attributes.join('')}>${escapeXml(text)}</node>`
  })
  return [
    `    <agent name="${escapeXml(name)}" id="${id}" dependsOn="${dependsOn.join(',')}">`,
    `      <task>${escapeXml(task)}</task>`,
    '      <nodes>',
    ...nodes,
    '      </nodes>',
    '    </agent>',
  ].join('\n')
}

/** A plan in the form that Eko's planner expects from a model. */
export function ekoPlan(name: string, thought: string, agents: PlannedAgent[]): string {
  return [
    '<root>',
    `  <name>${escapeXml(name)}</name>`,
    `  <thought>${escapeXml(thought)}</thought>`,
    '  <agents>',
    ...agents.map(agentXml),
    '  </agents>',
    '</root>',
  ].join('\n')
}
