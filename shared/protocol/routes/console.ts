import { defineRoute, sessionParams } from './route.js'

export const getTracePage = defineRoute({
  method: 'get',
  path: '/api/jobs/:id/trace/page',
  summary: 'A run in the console, with its steps as plain HTML and its trace as window.__TRACE__',
  access: 'read',
  viewers: true,
  params: sessionParams,
  produces: ['text/html'],
})

export const consoleRoutes = [getTracePage]
