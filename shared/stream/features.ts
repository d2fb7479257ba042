import type { NatsConnection, Subscription } from 'nats'
import { SHARED_MESSAGES } from '../model/events/features.js'

const ANSWER_MS = 1000

/** Among a project's calls, so that an agent which may make those may ask. */
const featuresSubject = (project: string): string => `tracewire.calls.${project}.features`

/** Tells agents that publish straight to the stream what its readers understand, until the subscription is ended. */
export function serveFeatures(nats: NatsConnection): Subscription {
  return nats.subscribe(featuresSubject('*'), {
    queue: 'tracewire-features',
    callback: (error, request) => {
      if (!error) request.respond(SHARED_MESSAGES)
    },
  })
}

/** A server's features. Empty if none answers. */
export function askFeatures(nats: NatsConnection, project: string): Promise<string> {
  return nats.request(featuresSubject(project), undefined, { timeout: ANSWER_MS }).then(
    (answer) => answer.string(),
    () => '',
  )
}
