import { defineRoute, sessionParams } from './route.js'

export const deleteSession = defineRoute({
  method: 'delete',
  path: '/api/sessions/:id',
  summary: 'Remove a session, with its snapshots and confirmations, from the stream and the store',
  access: 'control',
  params: sessionParams,
  status: 204,
})

export const retentionRoutes = [deleteSession]
