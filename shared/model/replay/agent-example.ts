/** The lines that make a run replayable, for the end of an error's message. */
export function agentExample(name = 'my-agent'): string {
  return [
    `  const agent = tracer.agent(${JSON.stringify(name)}, async (task) => {`,
    '    // the whole loop, with task.input as its input',
    '  })',
    '  await agent.run(input)',
  ].join('\n')
}
