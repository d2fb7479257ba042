import { appendFileSync } from 'node:fs'
import { createTracer } from '../../../shared/sdk/index.js'

// Usage: deploy-agent.ts <app> <effects file> [task id to run]. RISKY=no drops the flag; HANG=yes never finishes a deploy.
const [app, effectsFile, taskId] = process.argv.slice(2)
const { RISKY, HANG, TARGETS = 'prod' } = process.env
const tracer = createTracer({ app, timeoutMs: 60_000 })
const effect = (line) => appendFileSync(effectsFile, `${line}\n`)

const bump = tracer.wrapTool('bump', () => {
  effect('bump')
  const { variables } = tracer.current()
  variables.set('counter', variables.get('counter') + 1)
})
const deploy = tracer.wrapTool(
  'deploy',
  async ({ target }) => {
    effect(`deploy ${target}`)
    if (HANG) await new Promise(() => {})
    return 'deployed'
  },
  { requiresConfirmation: RISKY !== 'no' },
)

const agent = tracer.agent('deployer', {
  build: (node) => node.command('compile', {}, () => effect('build')),
  release: {
    dependsOn: ['build'],
    run: (node) =>
      node.command(
        'nested step',
        {},
        async () => {
          await bump()
          return Promise.all(TARGETS.split(',').map((target) => deploy({ target })))
        },
        { readOnly: true },
      ),
  },
  report: {
    dependsOn: ['release'],
    run: ({ variables, results }) => ({ counter: variables.get('counter'), release: results.get('release') }),
  },
})

await tracer.worker.ready()
console.log('ready')
if (taskId)
  console.log(await agent.run('Ship it', { taskId, variables: { counter: 0 } }).catch(({ code }) => `ended: ${code}`))
await tracer.worker.serve()
