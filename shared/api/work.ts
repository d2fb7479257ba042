import { topicSchema, WORKER_CALLS } from '../work/protocol.js'
import { defineRoute } from './route.js'

/** A worker reads recorded snapshots and writes events, so its key needs both scopes. */
const access = { all: ['ingest', 'read'] } as const

export const workFeed = defineRoute({
  method: 'get',
  path: '/api/work/feed',
  summary: 'Listen as a worker for one kind of job of one app',
  access,
  query: topicSchema,
  produces: ['text/event-stream'],
})

export const claimWork = defineRoute({
  method: 'post',
  path: '/api/work/claim',
  summary: 'Take an offered job',
  access,
  body: WORKER_CALLS.claim.request,
  response: WORKER_CALLS.claim.answer,
})

export const readWork = defineRoute({
  method: 'post',
  path: '/api/work/read',
  summary: "Read one part of a claimed job's payload",
  access,
  body: WORKER_CALLS.read.request,
  response: WORKER_CALLS.read.answer,
})

export const heartbeatWork = defineRoute({
  method: 'post',
  path: '/api/work/heartbeat',
  summary: 'Keep a claimed job',
  access,
  body: WORKER_CALLS.heartbeat.request,
  response: WORKER_CALLS.heartbeat.answer,
})

export const finishWork = defineRoute({
  method: 'post',
  path: '/api/work/finish',
  summary: 'Report how a claimed job ended',
  access,
  largeBody: true,
  body: WORKER_CALLS.finish.request,
  response: WORKER_CALLS.finish.answer,
})

export const workRoutes = [workFeed, claimWork, readWork, heartbeatWork, finishWork]
