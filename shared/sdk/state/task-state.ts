import type { CommandOutcome } from '../../model/snapshot/recording.js'
import { isRecord, type Snapshot } from '../../model/snapshot/snapshot.js'
import type { Section } from '../../model/snapshot/stored-context.js'
import { findUnrestorable, revive } from '../../model/snapshot/tagged.js'
import type { StateBinding } from '../api/integration.js'
import type { Redactor } from '../serialise/redactor.js'
import { serialise } from '../serialise/serialise.js'
import { entriesOf, peek, type StateWatcher, watchConversation, watchVariables } from './watch-state.js'
import { WriteLog } from './write-log.js'

/** A command is checked for changes to an object that its node holds only up to this size, as each check serialises it. */
const MAX_INHERITED_LENGTH = 256 * 1024

/** Gives `target` the content of `source`, so that code which holds `target` sees the change. False if it cannot. */
function refill(target: unknown, source: unknown): boolean {
  if (target instanceof Map && source instanceof Map) {
    target.clear()
    for (const [key, value] of source) target.set(key, value)
  } else if (target instanceof Set && source instanceof Set) {
    target.clear()
    for (const value of source) target.add(value)
  } else if (Array.isArray(target) && Array.isArray(source)) {
    Object.assign(target, source).length = source.length
  } else if (isRecord(target) && isRecord(source) && Object.getPrototypeOf(source) === Object.prototype) {
    for (const key of Object.keys(target)) delete target[key]
    Object.defineProperties(target, Object.getOwnPropertyDescriptors(source))
  } else return false
  return true
}

/** A task's variables, conversation and results, and who changed what. */
export class TaskState {
  readonly results = new Map<string, unknown>()
  #variables?: Map<string, unknown>
  #conversation?: unknown[]
  #binding: StateBinding = {}
  /** Each finished node's entry in a snapshot. */
  readonly #finished = new Map<string, string>()
  readonly #heavy = new Set<string>()
  /** Long strings as last serialised. Unlike an object, a string that is still the same one has not changed. */
  readonly #texts = new Map<string, { value: string; exact: string }>()
  /** Restored variables that are placeholders. A later snapshot must go on saying so. */
  readonly #placeholders = new Map<string, { revived: string; original: string }>()
  readonly #watcher: StateWatcher

  /** @param currentLog The log of the command or node whose code is running. */
  constructor(
    private readonly redactor: Redactor,
    currentLog: () => WriteLog | undefined,
  ) {
    this.#watcher = {
      read: (key, value) => currentLog()?.hold(key, value, this.#fingerprint),
      assigned: (key) => currentLog()?.assign(key),
      said: (index, message) => currentLog()?.say(index, message),
    }
  }

  get variables(): Map<string, unknown> {
    this.#variables ??= watchVariables(new Map(), this.#watcher)
    return this.#variables
  }

  get conversation(): unknown[] {
    this.#conversation ??= watchConversation([], this.#watcher)
    return this.#binding.conversation?.() ?? this.#conversation
  }

  bind(binding: StateBinding): void {
    this.#binding = { ...this.#binding, ...binding }
    if (binding.variables) this.#variables = watchVariables(binding.variables, this.#watcher)
  }

  restore(snapshot: Snapshot): void {
    for (const [key, value] of Object.entries(snapshot.variables)) {
      this.variables.set(key, revive(value))
      if (findUnrestorable(value, key).length === 0) continue
      const revived = this.#fingerprint(key, peek(this.variables, key))
      this.#placeholders.set(key, { revived, original: JSON.stringify(value) })
    }
    for (const message of snapshot.conversation) this.conversation.push(revive(message))
    for (const entry of snapshot.results) {
      this.results.set(entry.nodeId, revive(entry.result))
      this.#finished.set(entry.nodeId, JSON.stringify(entry))
    }
  }

  /** A log for a command. Its code can reach, through a closure, the objects that `parent` has read or set. */
  openLog(parent: WriteLog | undefined): WriteLog {
    const log = new WriteLog(parent)
    for (const key of parent ? [...parent.assigned, ...parent.held.keys()] : []) {
      if (!this.#heavy.has(key)) log.hold(key, peek(this.variables, key), this.#fingerprint)
    }
    return log
  }

  /** A command's changes, as further fields of its outcome's JSON. */
  changes(log: WriteLog): string {
    if (log.assigned.size + log.held.size + log.said.length === 0) return ''
    const writes = this.#written(log).map((key) => {
      const name = JSON.stringify(String(key))
      if (!this.variables.has(key)) return `[${name}]`
      return `[${name},${this.#fingerprint(key, peek(this.variables, key))}${log.assigned.has(key) ? '' : ',true'}]`
    })
    const said = log.said.map(({ message }) => serialise(message, this.redactor).exact)
    return (writes.length > 0 ? `,"writes":[${writes}]` : '') + (said.length > 0 ? `,"said":[${said}]` : '')
  }

  /** Makes an injected command's changes. */
  apply({ writes = [], said = [] }: CommandOutcome): void {
    for (const write of writes) {
      const [key, value, inPlace] = write
      if (write.length === 1) this.variables.delete(key)
      else if (!(inPlace && refill(this.variables.get(key), revive(value)))) this.variables.set(key, revive(value))
    }
    for (const message of said) this.conversation.push(revive(message))
  }

  /** @param exact The result's JSON, or undefined if the task is not being recorded. */
  finish(nodeId: string, result: unknown, exact: string | undefined, log: WriteLog): void {
    this.results.delete(nodeId)
    this.results.set(nodeId, result)
    const said = log.said
      .map(({ index, message }) =>
        this.conversation[index] === message ? index : this.conversation.lastIndexOf(message),
      )
      .filter((index) => index >= 0)
    const head = JSON.stringify({ nodeId, wrote: this.#written(log).map(String), said })
    this.#finished.delete(nodeId)
    this.#finished.set(nodeId, result === undefined || !exact ? head : `${head.slice(0, -1)},"result":${exact}}`)
  }

  /** The state now, with `fields` beside it. */
  sections(fields: Partial<Snapshot>): Section[] {
    const { workflow, state } = this.#binding
    const values = { ...fields, conversation: this.conversation }
    if (workflow) values.workflow = workflow()
    if (state) values.state = state()
    const sections: Section[] = [{ field: 'results', json: `[${[...this.#finished.values()]}]` }]
    for (const [field, value] of Object.entries(values)) {
      const label = field === 'framework' || field === 'name' || field === 'runId'
      if (value !== undefined)
        sections.push({ field, json: label ? JSON.stringify(value) : serialise(value, this.redactor, field).exact })
    }
    for (const [key, value] of entriesOf(this.variables)) {
      const json = this.#fingerprint(key, value)
      const placeholder = this.#placeholders.get(key)
      sections.push({
        field: 'variables',
        key: String(key),
        json: placeholder?.revived === json ? placeholder.original : json,
      })
    }
    return sections
  }

  #written(log: WriteLog): string[] {
    return log.written((key) => peek(this.variables, key), this.#fingerprint)
  }

  readonly #fingerprint = (key: string, value: unknown): string => {
    const known = this.#texts.get(key)
    if (known && known.value === value) return known.exact
    const { exact } = serialise(value, this.redactor, String(key))
    if (typeof value === 'string' && value.length > MAX_INHERITED_LENGTH) this.#texts.set(key, { value, exact })
    else this.#texts.delete(key)
    if (exact.length > MAX_INHERITED_LENGTH) this.#heavy.add(key)
    else this.#heavy.delete(key)
    return exact
  }
}
