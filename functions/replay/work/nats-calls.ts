import type { Msg, Subscription } from 'nats'
import { z } from 'zod'
import { projectSchema } from '../../../shared/events/session-key.js'
import { reasonOf } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/runtime/function.js'
import { inboxPrefix } from '../../../shared/stream/subjects.js'
import { WORK_PREFIX } from '../../../shared/work/notices.js'
import { type CallName, type CallRequest, WORKER_CALLS } from '../../../shared/work/protocol.js'
import type { Leases } from './leases.js'

const isCall = (name: string): name is CallName => Object.hasOwn(WORKER_CALLS, name)

async function answer<Name extends CallName>(
  leases: Leases,
  project: string,
  name: Name,
  message: Msg,
): Promise<object> {
  try {
    return await leases[name](project, WORKER_CALLS[name].request.parse(message.json()) as CallRequest<Name>)
  } catch (error) {
    if (error instanceof z.ZodError) return { error: z.prettifyError(error), code: 'invalid_body' }
    return { error: reasonOf(error), code: error instanceof SyntaxError ? 'invalid_json' : 'unavailable' }
  }
}

/** Answers worker calls on `tracewire.work.<project>.call.<name>`. One instance gets each. */
export function serveNatsCalls({ nats, log }: Pick<Dependencies, 'nats' | 'log'>, leases: Leases): Subscription {
  return nats.subscribe(`${WORK_PREFIX}.*.call.*`, {
    queue: 'tracewire',
    callback: (error, message) => {
      if (error) return
      const [project = '', , name = ''] = message.subject.slice(WORK_PREFIX.length + 1).split('.')
      // The server may publish anywhere, so it must not let a caller choose a subject outside the project's inbox.
      if (!projectSchema.safeParse(project).success || !message.reply?.startsWith(`${inboxPrefix(project)}.`)) return
      if (!isCall(name)) return
      answer(leases, project, name, message)
        .then((body) => message.respond(JSON.stringify(body)))
        .catch((failure) => log.debug({ reason: reasonOf(failure) }, 'could not answer a worker'))
    },
  })
}
