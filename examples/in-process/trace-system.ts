import { TraceSystem } from 'tracewire'

const traceSystem = new TraceSystem({ realtime: { port: 0 }, storage: { type: 'memory' } })
await traceSystem.start()

// For Eko, this is traceSystem.enable(eko).
const agent = traceSystem.tracer.agent('greeter', { greet: (node) => `Hello, ${node.variables.get('name')}` })
const { taskId } = await agent.run('Say hello', { variables: { name: 'world' } })

const replay = await traceSystem.timeMachine.replay({ sessionId: taskId, nodeId: 'greet', variables: { name: 'you' } })
console.log(replay.result)
await traceSystem.stop()
