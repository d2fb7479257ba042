import { z } from 'zod'
import { answerText, callText, quoteWhole } from '../../../shared/client/summary/answer-text.js'
import { stepLine } from '../../../shared/client/summary/figures.js'
import { summariseRun } from '../../../shared/client/summary/summarise-run.js'
import * as routes from '../../../shared/protocol/routes/steps.js'
import { defineTool, offset, sessionId, spanId } from '../tool.js'

export const getRun = defineTool({
  name: 'get_run',
  description: "A run's outcome, its failures with their errors, and its steps with repetition folded. Start here.",
  route: routes.getOutline,
  input: { sessionId, allSteps: z.boolean().optional().describe('List every step instead, unfolded.'), offset },
  run: summariseRun,
})

export const getStep = defineTool({
  name: 'get_step',
  description: "One step's error, output and input. Of a model call's prompt it shows the messages that are new.",
  route: routes.getStep,
  input: { sessionId, spanId, wholePrompt: z.boolean().optional().describe('Show the earlier history too.'), offset },
  async run(client, args) {
    const step = await client.getStep(args.sessionId, args.spanId)
    const { error, output, reasoning, input, newMessages, previousSpanId } = step
    const onlyNew = previousSpanId !== undefined && !args.wholePrompt
    const parts = { error, output, reasoning, ...(onlyNew ? { 'new messages': newMessages } : { input }) }
    const content = Object.entries(parts).flatMap(([label, value]) =>
      value === undefined ? [] : [`${label}:`, ...quoteWhole(value)],
    )
    const whole = callText('get_step', { ...args, offset: undefined, wholePrompt: true })
    return answerText({
      lines: [stepLine({ ...step, preview: undefined }), ...content],
      offset: args.offset,
      rest: (offset) => callText('get_step', { ...args, offset }),
      last: onlyNew ? `Left out: the earlier history. Call ${whole}` : undefined,
    })
  },
})
