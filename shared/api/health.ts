import { z } from 'zod'
import { defineRoute } from './route.js'

const statusSchema = z.object({ status: z.literal('ok') })

export const getHealth = defineRoute({
  method: 'get',
  path: '/healthz',
  summary: 'Whether the process is alive.',
  access: 'public',
  response: statusSchema,
})

export const getReadiness = defineRoute({
  method: 'get',
  path: '/readyz',
  summary: '200 while NATS and Postgres answer and the instance is not shutting down; else 503.',
  access: 'public',
  response: statusSchema,
})

export const getMetrics = defineRoute({
  method: 'get',
  path: '/metrics',
  summary: "This instance's figures, for Prometheus. They name no project, session or user.",
  access: 'public',
  produces: ['text/plain'],
})

export const getOpenApi = defineRoute({
  method: 'get',
  path: '/openapi.json',
  summary: 'This document.',
  access: 'public',
  response: z.looseObject({ openapi: z.string() }),
})

export const healthRoutes = [getHealth, getReadiness, getMetrics, getOpenApi]
