import type { Context } from 'hono'
import { PROTOBUF } from '../../../shared/protocol/routes/otlp.js'
import type { HttpFailure } from '../../../shared/server/http/error-response.js'
import { type AnswerType, encodeProtobuf } from './protobuf.js'
import type { SortedSpans } from './sort-spans.js'

const ENCODINGS = new Map<string | undefined, 'json' | 'protobuf'>([
  ['application/json', 'json'],
  ['application/x-ndjson', 'json'],
  [PROTOBUF, 'protobuf'],
  ['application/protobuf', 'protobuf'],
])

const INVALID_ARGUMENT = 3
/** The `google.rpc.Code` of each HTTP status that has one of its own. */
const RPC_CODES: Record<number, number> = { 401: 16, 403: 7, 413: 8, 429: 8, 503: 14, 504: 4 }

/** How the request's body is written. Undefined if it is neither of OTLP's two ways. */
export function encodingOf(c: Context): 'json' | 'protobuf' | undefined {
  return ENCODINGS.get(c.req.header('content-type')?.split(';')[0]?.trim().toLowerCase())
}

function answer(c: Context, type: AnswerType, message: object, init: Partial<HttpFailure> = {}): Response {
  const { status = 200, headers } = init
  if (encodingOf(c) !== 'protobuf') return c.json(message, status, headers)
  return c.body(new Uint8Array(encodeProtobuf(type, message)), status, { ...headers, 'Content-Type': PROTOBUF })
}

/** Success, whole or partial, in the request's encoding. */
export function answerSuccess(
  c: Context,
  { rejected, reasons }: Pick<SortedSpans, 'rejected' | 'reasons'>,
  type: AnswerType = 'Response',
): Response {
  const more = rejected > reasons.length ? `; and ${rejected - reasons.length} more` : ''
  const count = type === 'LogsResponse' ? 'rejectedLogRecords' : 'rejectedSpans'
  const partialSuccess = { [count]: String(rejected), errorMessage: reasons.join('; ') + more }
  return answer(c, type, rejected > 0 ? { partialSuccess } : {})
}

/** A failure as a `google.rpc.Status` in the request's encoding. */
export function answerFailure(c: Context, failure: HttpFailure): Response {
  return answer(
    c,
    'Status',
    { code: RPC_CODES[failure.status] ?? INVALID_ARGUMENT, message: failure.body.error },
    failure,
  )
}
