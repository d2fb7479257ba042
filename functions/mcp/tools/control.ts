import { toJson } from '../../../shared/client/summary/answer-text.js'
import { createScore } from '../../../shared/protocol/routes/scores.js'
import { stopSession } from '../../../shared/protocol/routes/stops.js'
import { defineTool, sessionId, spanId } from '../tool.js'

export const stopRun = defineTool({
  name: 'stop_run',
  description: 'Ask a running agent to stop before its next call. It cannot be resumed.',
  route: stopSession,
  input: { sessionId, ...stopSession.body.shape },
  async run(client, { sessionId, reason }) {
    await client.stopSession(sessionId, { reason })
    return `Run ${toJson(sessionId)} is asked to stop. It has stopped once get_run shows it as aborted.`
  },
})

const { name, value, label, comment, id } = createScore.body.shape

export const scoreRun = defineTool({
  name: 'score_run',
  description: 'Record your judgement of a run, or of one step: a name with a number, a label or a comment.',
  route: createScore,
  input: { sessionId, spanId: spanId.optional(), name, value, label, comment, id },
  async run(client, args) {
    const score = await client.createScore({ ...args, source: 'model' })
    return `Saved score ${toJson(score.id)}. Give that id again to replace it.`
  },
})
