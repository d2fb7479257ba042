import { request as httpRequest } from 'node:http'
import { request as httpsRequest } from 'node:https'
import type { Settings } from '../../../shared/runtime/settings.js'
import type { DeliveryRow, WebhookRow } from '../../../shared/server/store/schema/webhooks.js'
import { type AddressPolicy, RefusedAddress } from './addresses.js'
import { signedHeaders } from './signature.js'
import { writeBody } from './write-body.js'

/** How an attempt ended. It succeeded if it has no error. */
export type Attempt = Pick<DeliveryRow, 'responseStatus' | 'error'>

export type Send = (webhook: WebhookRow, delivery: DeliveryRow) => Promise<Attempt>

function answered(status: number): Attempt {
  if (status >= 200 && status < 300) return { responseStatus: status, error: null }
  const note = status >= 300 && status < 400 ? ' Redirects are not followed.' : ''
  return { responseStatus: status, error: `The receiver answered ${status}.${note}` }
}

/** Of a network error only the code is kept, as its message may quote the URL. */
function explain(error: NodeJS.ErrnoException, timeoutMs: number): string {
  if (error instanceof RefusedAddress) return error.message
  if (error.name === 'AbortError') return `The receiver did not answer within ${timeoutMs} ms.`
  return `The receiver could not be reached (${error.code ?? error.name}).`
}

/** Gives the function that makes one attempt. It never throws, follows no redirect, and reads no answer's body. */
export function createSend(policy: AddressPolicy, { publicUrl, webhookTimeoutMs }: Settings): Send {
  const post = (webhook: WebhookRow, delivery: DeliveryRow): Promise<number> =>
    new Promise((resolve, reject) => {
      const url = new URL(webhook.url)
      if (policy.refuses(url)) throw new RefusedAddress()
      const body = writeBody(webhook.format, delivery, publicUrl)
      const signature = signedHeaders(webhook.secret, delivery.id, body)
      const options = {
        method: 'POST',
        headers: { 'content-type': 'application/json', 'user-agent': 'Tracewire', ...signature },
        // A connection of its own: a pooled or proxied one would skip the look-up.
        agent: false,
        lookup: policy.lookupFor(url),
        signal: AbortSignal.timeout(webhookTimeoutMs),
      }
      const request = (url.protocol === 'https:' ? httpsRequest : httpRequest)(url, options, (response) => {
        resolve(response.statusCode ?? 0)
        response.destroy()
      })
      request.on('error', reject)
      request.on('close', () => reject(Object.assign(new Error('closed'), { code: 'ECONNRESET' })))
      request.end(body)
    })
  return (webhook, delivery) =>
    post(webhook, delivery).then(answered, (error) => ({
      responseStatus: null,
      error: explain(error, webhookTimeoutMs),
    }))
}
