import { z } from 'zod'
import { defineRoute } from './route.js'

export const WEBHOOK_EVENTS = [
  'confirmation.requested',
  'confirmation.decided',
  'session.failed',
  'rule.triggered',
] as const
export type WebhookEventType = (typeof WEBHOOK_EVENTS)[number]

export const WEBHOOK_FORMATS = ['standard', 'slack'] as const

/** How many finished deliveries the log of one webhook keeps. */
export const MAX_LOGGED_DELIVERIES = 1000

const webhookSchema = z.object({
  id: z.string(),
  url: z.string(),
  events: z.array(z.enum(WEBHOOK_EVENTS)),
  format: z.enum(WEBHOOK_FORMATS),
  createdAt: z.string(),
})

/** A receiver, and the events that it is sent. */
export type Webhook = z.infer<typeof webhookSchema>

const deliverySchema = z.object({
  id: z.string().describe('The `webhook-id` header of every attempt.'),
  type: z.enum([...WEBHOOK_EVENTS, 'webhook.test']),
  sessionId: z.string().optional(),
  status: z.enum(['pending', 'delivered', 'failed']),
  attempts: z.number(),
  createdAt: z.string(),
  lastAttemptAt: z.string().optional(),
  nextAttemptAt: z.string().optional(),
  responseStatus: z.number().optional().describe('The HTTP status of the last answer.'),
  error: z.string().optional().describe('Why the last attempt failed.'),
})

/** One event on its way to one receiver. */
export type WebhookDelivery = z.infer<typeof deliverySchema>

const params = z.object({ id: z.string().min(1).max(256) })

export const createWebhook = defineRoute({
  method: 'post',
  path: '/api/webhooks',
  summary: 'Add a webhook. Only this answer has its signing secret',
  access: 'control',
  body: z.strictObject({
    url: z.url({ protocol: /^https?$/, error: 'must be an address such as https://example.com/hook' }).max(2000),
    events: z.array(z.enum(WEBHOOK_EVENTS)).min(1, 'must name at least one event'),
    format: z.enum(WEBHOOK_FORMATS).default('standard'),
  }),
  response: webhookSchema.extend({ secret: z.string() }),
  status: 201,
})

export const listWebhooks = defineRoute({
  method: 'get',
  path: '/api/webhooks',
  summary: 'List the webhooks, oldest first',
  access: 'control',
  response: z.object({ webhooks: z.array(webhookSchema) }),
})

export const deleteWebhook = defineRoute({
  method: 'delete',
  path: '/api/webhooks/:id',
  summary: 'Delete a webhook, with its log and what it has not yet been sent',
  access: 'control',
  params,
  status: 204,
})

export const testWebhook = defineRoute({
  method: 'post',
  path: '/api/webhooks/:id/test',
  summary: 'Send a test event once, and tell how it went',
  access: 'control',
  params,
  longPoll: 'answer',
  response: deliverySchema,
})

export const listWebhookDeliveries = defineRoute({
  method: 'get',
  path: '/api/webhooks/:id/deliveries',
  summary: "Read a webhook's delivery log, newest first",
  access: 'control',
  params,
  query: z.object({ limit: z.coerce.number().int().min(1).max(MAX_LOGGED_DELIVERIES).default(100) }),
  response: z.object({ deliveries: z.array(deliverySchema) }),
})

export const webhookRoutes = [createWebhook, listWebhooks, deleteWebhook, testWebhook, listWebhookDeliveries]
