const APPROVALS = new Set(['yes', 'y', 'ok', 'confirm', '是', '确认', '确定'])

/** Whether a user's reply approves a call. Anything but a plain yes denies it. */
export function approves(reply: string): boolean {
  return APPROVALS.has(reply.trim().toLowerCase())
}
