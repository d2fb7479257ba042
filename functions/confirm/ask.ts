import { randomUUID } from 'node:crypto'
import { clip } from '../../shared/model/trace/fields.js'
import { fingerprint } from '../../shared/protocol/fingerprint.js'
import type { RpcInput } from '../../shared/protocol/rpc.js'
import type { Settings } from '../../shared/runtime/settings.js'
import type { NewConfirmation } from '../../shared/server/confirmations/change-confirmations.js'
import { requireFits } from '../../shared/server/rpc/require-fits.js'

type Request = RpcInput<'confirmation-create'>

const PREVIEW_LENGTH = 2000

/** Whoever approves by the preview must be told if it is not the whole call. */
function defaultPreview({ toolName, arguments: args }: Request): string {
  const whole = `${toolName}(${JSON.stringify(args)})`
  const shown = clip(whole, PREVIEW_LENGTH)
  return shown === whole ? whole : `${shown}… (${whole.length - shown.length} more characters; see the arguments)`
}

/** The row for a request. A call is its id, its tool and its arguments: change any, and it is another confirmation. */
export function toNewConfirmation(project: string, request: Request, settings: Settings): NewConfirmation {
  const { sessionId, toolCallId, toolName, arguments: args, digest, holder, app } = request
  const preview = request.preview ?? defaultPreview(request)
  requireFits('A confirmation', { ...request, preview }, settings)
  return {
    project,
    sessionId,
    id: randomUUID(),
    fingerprint: fingerprint([toolCallId, toolName, args, digest]),
    toolCallId,
    toolName,
    call: { arguments: args },
    userMessage: request.userMessage ?? '',
    risk: request.risk ?? 'high',
    preview,
    ttlMs: request.ttlMs ?? settings.confirmationTtlMs,
    holder,
    app,
  }
}
