import { z } from 'zod'
import { defineRoute } from './route.js'

export const PROTOBUF = 'application/x-protobuf'

export const postTraces = defineRoute({
  method: 'post',
  path: '/v1/traces',
  summary: 'Send spans over OTLP/HTTP. The answer has the type of the request, and an error is a google.rpc.Status',
  access: 'ingest',
  consumes: ['application/json', PROTOBUF],
  body: z.looseObject({ resourceSpans: z.array(z.unknown()).optional() }).describe('An ExportTraceServiceRequest.'),
  response: z.object({
    partialSuccess: z
      .object({ rejectedSpans: z.string().describe('A count.'), errorMessage: z.string() })
      .optional()
      .describe('Present if some spans were refused. The others are accepted.'),
  }),
  produces: [PROTOBUF],
})

export const postLangfuseTraces = defineRoute({
  ...postTraces,
  path: '/api/public/otel/v1/traces',
  summary: "Send spans where Langfuse's SDKs send them. The key may be the password of Basic authentication",
})

export const postLogs = defineRoute({
  ...postTraces,
  path: '/v1/logs',
  summary:
    "Send logs over OTLP/HTTP. Records with a model's messages join their span, evaluations become scores, and the others are dropped",
  body: z.looseObject({ resourceLogs: z.array(z.unknown()).optional() }).describe('An ExportLogsServiceRequest.'),
  response: z.object({
    partialSuccess: z
      .object({ rejectedLogRecords: z.string().describe('A count.'), errorMessage: z.string() })
      .optional()
      .describe('Present if some records with messages were refused. The others are accepted.'),
  }),
})

export const postMetrics = defineRoute({
  ...postTraces,
  path: '/v1/metrics',
  summary: 'Drop metrics that are sent over OTLP/HTTP, so that an exporter neither retries nor prints an error',
  body: z.looseObject({}).describe('An ExportMetricsServiceRequest.'),
  response: z.object({}),
})

export const otlpRoutes = [postTraces, postLangfuseTraces, postLogs, postMetrics]
