import { chatEvents, type Ending } from '../../shared/protocol/chat-events.js'
import { CHAT_JOB } from '../../shared/protocol/routes/chat-turns.js'
import type { Dependencies } from '../../shared/server/function.js'
import { workQueue } from '../../shared/server/jobs/work-queue.js'
import { forEachAlone, type PeriodicTasks } from '../../shared/server/periodic-tasks.js'
import { selectDecidedElsewhere, selectEnding, selectOverdue, type TurnSummary } from './store/select-turns.js'
import type { Turns } from './turns.js'

const ANNOUNCED_AT_ONCE = 100
/** After this many turns that came to nothing, a decided call waits for the user's next message. */
const MAX_CONTINUATIONS = 3
const LOST = {
  code: 'worker_lost',
  message: 'The process that ran this turn stopped answering. The turn was not started again.',
}

/** How a turn that its process did not end is to end. Undefined while a worker may still take it. */
async function endingFor(deps: Dependencies, turn: TurnSummary & { late: boolean }): Promise<Ending | undefined> {
  if (turn.cancel || turn.late) return chatEvents.cancelled({ reason: turn.cancel ?? 'timeout' })
  const job = turn.holder === null ? await workQueue(deps).state(turn.project, turn.id) : undefined
  if (job?.status === 'queued' || job?.status === 'running') return undefined
  const { code, message } = job?.status === 'failed' ? job : LOST
  return chatEvents.error({ code, message, recoverable: false })
}

async function endOverdue(deps: Dependencies, turns: Turns, listenedMs: number): Promise<void> {
  const { workerTimeoutMs, chatTurnTimeoutMs } = deps.settings
  if (listenedMs < workerTimeoutMs) return
  // A live worker keeps the time limit itself, and can say how far it got.
  const overdue = await selectOverdue(deps.db, workerTimeoutMs, chatTurnTimeoutMs + workerTimeoutMs)
  await forEachAlone(overdue, async (turn) => {
    const ending = await endingFor(deps, turn)
    if (ending) await turns.end(turn, { ending })
  })
}

/** A decision in the inbox, or an expiry, is a reply too: the agent goes on without a message. */
async function continueDecided(deps: Dependencies, turns: Turns): Promise<void> {
  const decided = (await selectDecidedElsewhere(deps.db)).filter(({ later }) => later < MAX_CONTINUATIONS)
  await forEachAlone(decided, async ({ id, project, conversationId, app, userId, sentBy, later }) => {
    if (!(await workQueue(deps).serves(project, app ?? undefined, CHAT_JOB, 0))) return
    await turns.dispatch({ project, conversationId, app, userId, sentBy, messageId: `${id}:continued:${later}` })
  })
}

/** What keeps a conversation moving when the process that should have done so is gone. */
export function chatTasks(deps: Dependencies, turns: Turns): PeriodicTasks {
  return {
    announce_turns: async () =>
      forEachAlone(await selectEnding(deps.db, ANNOUNCED_AT_ONCE), (turn) => turns.announce(turn)),
    recover_turns: (listenedMs) => endOverdue(deps, turns, listenedMs),
    continue_turns: () => continueDecided(deps, turns),
  }
}
