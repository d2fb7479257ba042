import { z } from 'zod'
import { sessionDiffSchema } from '../../model/diff/diff-schema.js'
import { jsonObjectSchema } from '../../model/events/message.js'
import { replaySchema, replayStartedSchema } from '../../model/replay/answer.js'
import { replayRequestSchema } from '../../model/replay/request.js'
import { defineRoute, sessionParams } from './route.js'

const nodeId = z.string().min(1).max(1024)

export const snapshotSchema = z.object({
  id: z.string(),
  ts: z.string(),
  nodeIds: z.array(z.string()).describe('The nodes that start from it.'),
  contextRef: z.string(),
  sessionId: z.string().describe('The session that took it: this one, or a replay.'),
  after: z.string().optional().describe('The replayed node whose result it holds.'),
})

export const listSnapshots = defineRoute({
  method: 'get',
  path: '/api/sessions/:id/snapshots',
  summary: "A session's snapshots, and the one that each node would be replayed from",
  access: 'read',
  viewers: true,
  params: sessionParams,
  response: z.object({
    snapshots: z.array(snapshotSchema),
    map: z.record(z.string(), z.string()).describe('Node id to snapshot id.'),
    cleared: z.record(z.string(), z.string()).describe('Each cleared node, with the ancestor to replay first.'),
  }),
})

const contextParams = z.object({ ref: z.string().min(1).describe("A snapshot's contextRef.") })

export const getConversation = defineRoute({
  method: 'get',
  path: '/api/contexts/:ref/conversation',
  summary: 'The conversation in a snapshot',
  access: 'read',
  viewers: true,
  params: contextParams,
  query: z.object({ lastN: z.coerce.number().int().min(0).optional().describe('Only the last so many messages.') }),
  response: z.object({ conversation: z.array(z.unknown()), total: z.number() }),
})

export const getVariables = defineRoute({
  method: 'get',
  path: '/api/contexts/:ref/variables',
  summary: 'The variables in a snapshot',
  access: 'read',
  viewers: true,
  params: contextParams,
  query: z.object({ keys: z.string().optional().describe('Only these: comma-separated, or the parameter repeated.') }),
  response: z.object({ variables: jsonObjectSchema }),
})

export const listNodeStates = defineRoute({
  method: 'get',
  path: '/api/sessions/:id/states',
  summary: 'The nodes that ran in a session, with the snapshots before and after each',
  access: 'read',
  viewers: true,
  params: sessionParams,
  response: z.object({
    nodes: z.array(z.object({ nodeId: z.string(), before: z.string().optional(), after: z.string().optional() })),
  }),
})

export const getNodeState = defineRoute({
  method: 'get',
  path: '/api/sessions/:id/state',
  summary: 'What one node changed',
  access: 'read',
  viewers: true,
  params: sessionParams,
  query: z.object({ nodeId }),
  response: z.object({
    nodeId: z.string(),
    before: z.string().optional().describe('A contextRef.'),
    after: z.string().optional().describe('A contextRef. Absent until a snapshot follows the node.'),
    variables: z
      .array(z.object({ key: z.string(), before: z.unknown().optional(), after: z.unknown().optional() }))
      .describe('Those that it changed.'),
    messages: z.array(z.unknown()).describe('What it added to the conversation.'),
    result: z.unknown().optional(),
  }),
})

export { type Replay, type ReplayStarted, replaySchema } from '../../model/replay/answer.js'
export { type ReplayRequest, replayRequestSchema } from '../../model/replay/request.js'

export const startReplay = defineRoute({
  method: 'post',
  path: '/api/sessions/:id/replay',
  summary: 'Run a session again as a new one: whole, from a call or from a node. Honours the Idempotency-Key header',
  access: 'control',
  params: sessionParams,
  largeBody: true,
  body: replayRequestSchema,
  response: replayStartedSchema,
  status: 202,
})

const replayParams = z.object({ replayId: z.string().min(1).max(200) })

export const getReplay = defineRoute({
  method: 'get',
  path: '/api/replays/:replayId',
  summary: 'How a replay stands',
  access: { any: ['read', 'control'] },
  viewers: true,
  params: replayParams,
  query: z.object({
    wait: z.coerce.number().min(0).max(60).optional().describe('Seconds to wait for it to complete or fail.'),
  }),
  response: replaySchema,
})

export const cancelReplay = defineRoute({
  method: 'post',
  path: '/api/replays/:replayId/cancel',
  summary: 'Stop a replay before its next command',
  access: 'control',
  params: replayParams,
  response: replaySchema,
  status: 202,
})

export const listReplays = defineRoute({
  method: 'get',
  path: '/api/sessions/:id/replays',
  summary: "A session's replays and theirs, oldest first and without results; replayOf makes them a tree",
  access: 'read',
  viewers: true,
  params: sessionParams,
  response: z.object({ replays: z.array(replaySchema) }),
})

export const diffSessions = defineRoute({
  method: 'get',
  path: '/api/sessions/:a/diff/:b',
  summary: 'Two sessions compared node by node',
  access: 'read',
  viewers: true,
  params: z.object({ a: sessionParams.shape.id, b: sessionParams.shape.id }),
  response: sessionDiffSchema,
})

export const getDiffSummary = defineRoute({
  ...diffSessions,
  path: '/api/sessions/:a/diff/:b/summary',
  summary: "The same comparison without each call's input and output, which stays small for long runs",
})

export const replayRoutes = [
  listSnapshots,
  getConversation,
  getVariables,
  listNodeStates,
  getNodeState,
  startReplay,
  getReplay,
  cancelReplay,
  listReplays,
  diffSessions,
  getDiffSummary,
]
