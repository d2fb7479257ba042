import type { DeliveryRow, WebhookRow } from '../../../shared/server/store/schema/webhooks.js'

const TITLES: Record<DeliveryRow['type'], string> = {
  'confirmation.requested': 'Approval needed',
  'confirmation.decided': 'Approval settled',
  'session.failed': 'Run failed',
  'rule.triggered': 'Rule triggered',
  'webhook.test': 'Test',
}

function linkTo({ type, sessionId }: DeliveryRow): { path: string; label: string } {
  if (type === 'confirmation.requested') return { path: '/inbox', label: 'Open the inbox' }
  if (sessionId === null) return { path: '/runs', label: 'Open Tracewire' }
  return { path: `/runs/${encodeURIComponent(sessionId)}`, label: 'Open the run' }
}

/** Slack reads these three as markup for links and mentions. */
function escapeSlack(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')
}

function slackMessage(delivery: DeliveryRow, publicUrl?: string): object {
  const { type, sessionId, data } = delivery
  const { path, label } = linkTo(delivery)
  const lines = [`${TITLES[type]}: ${data.message}`, ...(sessionId === null ? [] : [`Run: ${sessionId}`])]
  const link = publicUrl ? [`<${escapeSlack(publicUrl + path)}|${label}>`] : []
  // Slack has no escape for `*`, `_` and backticks, so its formatting is switched off. Links in brackets still work.
  return { text: [...lines.map(escapeSlack), ...link].join('\n'), mrkdwn: false, parse: 'none', unfurl_links: false }
}

/** The JSON that a receiver is sent. It has a link only if the server knows its public address. */
export function writeBody(format: WebhookRow['format'], delivery: DeliveryRow, publicUrl?: string): string {
  if (format === 'slack') return JSON.stringify(slackMessage(delivery, publicUrl))
  const { type, createdAt, project, sessionId, data } = delivery
  const url = publicUrl && publicUrl + linkTo(delivery).path
  return JSON.stringify({
    type,
    timestamp: createdAt,
    data: { ...data, project, sessionId: sessionId ?? undefined, url },
  })
}
