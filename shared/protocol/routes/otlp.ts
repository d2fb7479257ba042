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

export const otlpRoutes = [postTraces]
