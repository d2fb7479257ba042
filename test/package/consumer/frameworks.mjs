// Loads the framework entries of the package that is named, and prints what `traceAi` says of the installed `ai`.
const [name] = process.argv.slice(2)
const calls = {
  integration: 'integrate',
  langgraph: 'traceGraph',
  'openai-agents': 'traceRunner',
  mastra: 'traceAgent',
}
for (const [entry, call] of Object.entries(calls)) {
  if (typeof (await import(`${name}/${entry}`))[call] !== 'function') throw new Error(`${entry} lacks ${call}`)
}
const { createTracer } = await import(`${name}/sdk`)
const { traceAi } = await import(`${name}/ai`)
try {
  console.log(typeof traceAi(createTracer()).ToolLoopAgent)
} catch (error) {
  console.log(error.code)
}
