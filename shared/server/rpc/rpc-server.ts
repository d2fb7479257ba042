import type { Hono } from 'hono'
import { headers, type Msg, type Subscription } from 'nats'
import { projectSchema } from '../../model/events/session-key.js'
import type { Route } from '../../protocol/routes/route.js'
import {
  HEADER_ROOM,
  isWorkCall,
  LARGE_REQUEST_PREFIX,
  PARTS_HEADER,
  RPC_ROUTES,
  type RpcAnswer,
  type RpcInput,
  type RpcName,
  rpcSubject,
  STATUS_HEADER,
  WORK_UNAVAILABLE,
} from '../../protocol/rpc.js'
import { inboxPrefix } from '../../protocol/subjects.js'
import { reasonOf, TracewireError } from '../../runtime/errors.js'
import { getPayload } from '../../stream/get-payload.js'
import { PAYLOAD_HEADER, removePayload } from '../../stream/payloads.js'
import type { Dependencies } from '../function.js'
import type { AppEnv, Principal, Viewer } from '../http/env.js'
import { toHttpFailure } from '../http/error-response.js'
import { mount } from '../http/mount.js'
import { parseJsonBody } from '../http/read-json.js'
import { validate } from '../http/validate.js'

export interface RpcContext {
  project: string
  /** Who is calling, for the record. */
  caller: string
  /** Set for a viewer token, on a route that takes one. */
  viewer?: Viewer
  /** Aborts when nobody waits for the answer any more, as far as the transport can tell. */
  signal?: AbortSignal
}

type Handler<Name extends RpcName> = (input: RpcInput<Name>, context: RpcContext) => Promise<RpcAnswer<Name>>

/** The name under which a caller's decisions are recorded. */
export function callerName({ keyName, keyId }: Principal): string {
  return keyName || keyId || 'local'
}

/** Serves a function's agent calls over HTTP and over NATS with one handler each. */
export class RpcServer {
  readonly #listeners: (() => Subscription)[] = []
  readonly #answering = new Set<Promise<void>>()
  #subscriptions: Subscription[] = []

  constructor(
    private readonly deps: Pick<Dependencies, 'nats' | 'settings' | 'log'>,
    private readonly app: Hono<AppEnv>,
  ) {}

  serve<Name extends RpcName>(name: Name, handler: Handler<Name>): void {
    const route: Route = RPC_ROUTES[name]
    mount(this.app, route, async ({ params, body, project, principal, signal }) => {
      const input = Object.assign({}, body, params) as RpcInput<Name>
      const answer = await handler(input, { project, caller: callerName(principal), viewer: principal.viewer, signal })
      return Response.json(answer, { status: route.status ?? 200 })
    })
    this.#listen(name, async (project, message) => {
      const json = parseJsonBody(await this.#read(project, message), this.deps.settings.maxDepth)
      const parts = [route.body, route.params].map((schema) => schema && validate(schema, json, 'field'))
      return handler(Object.assign({}, ...parts), { project, caller: 'nats' })
    })
  }

  async start(): Promise<void> {
    this.#subscriptions = this.#listeners.map((listen) => listen())
    await this.deps.nats.flush()
  }

  async stop(): Promise<void> {
    for (const subscription of this.#subscriptions) subscription.unsubscribe()
    await Promise.all(this.#answering)
  }

  #listen(name: RpcName, answer: (project: string, message: Msg) => Promise<unknown>): void {
    const callback = (error: Error | null, message: Msg): void => {
      const project = error ? undefined : projectSchema.safeParse(message.subject.split('.')[2]).data
      // The server may publish anywhere, so a caller must not choose a subject outside its project's inbox.
      if (project === undefined || !message.reply?.startsWith(`${inboxPrefix(project)}.`)) return
      const answering = answer(project, message)
        .then((body) => this.#respond(message, 200, body))
        .catch((failure: unknown) => {
          const { status, body } = toHttpFailure(failure)
          if (status === 500) this.deps.log.error({ call: name, reason: reasonOf(failure) }, 'a NATS call failed')
          this.#respond(message, status, status >= 500 && isWorkCall(name) ? { ...body, code: WORK_UNAVAILABLE } : body)
        })
        .catch((failure: unknown) => this.deps.log.debug({ reason: reasonOf(failure) }, 'could not answer an agent'))
        .finally(() => this.#answering.delete(answering))
      this.#answering.add(answering)
    }
    this.#listeners.push(() => this.deps.nats.subscribe(rpcSubject('*', name), { queue: 'tracewire', callback }))
  }

  async #read(project: string, message: Msg): Promise<string> {
    const name = message.headers?.get(PAYLOAD_HEADER)
    if (!name?.startsWith(LARGE_REQUEST_PREFIX)) return message.string()
    const body = await getPayload(this.deps.nats, project, name, this.deps.settings.maxRequestBytes)
    await removePayload(await this.deps.nats.jetstreamManager({ checkAPI: false }), project, name)
    if ('error' in body) throw new TracewireError('too_large', 'unreadable_request', `Bad request: ${body.error}.`)
    return Buffer.from(body).toString()
  }

  #respond(message: Msg, status: number, answer: unknown): void {
    const body = Buffer.from(JSON.stringify(answer))
    const size = (this.deps.nats.info?.max_payload ?? body.length + HEADER_ROOM) - HEADER_ROOM
    const first = headers()
    first.set(STATUS_HEADER, String(status))
    first.set(PARTS_HEADER, String(Math.ceil(body.length / size)))
    for (let start = 0; start < body.length; start += size) {
      message.respond(body.subarray(start, start + size), start === 0 ? { headers: first } : undefined)
    }
  }
}
