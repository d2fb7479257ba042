import type { MonitorEvent } from '../events/event.js'
import { type Recording, RecordingFold } from '../snapshot/recording.js'
import { readTakenSnapshot, type TakenSnapshot } from '../snapshot/snapshot-map.js'
import { asId } from '../trace/fields.js'
import { ReplayFold } from './replay-fold.js'

/** What the time machine needs of one session's events. */
export interface RunLog {
  sessionId: string
  firstEventId: string
  snapshots: TakenSnapshot[]
  /** It describes a replay only if the session is one. */
  replay: ReplayFold
  /** It has commands only if they were asked for. */
  recording: Recording
  /** The ids of the commands that did not run here, because they were injected or denied. */
  notRun: Set<string>
  /** It declared its graph before its first node ran, so the graph has the nodes that were never reached. */
  declaredAhead: boolean
}

/** Picks the nodes whose commands are kept. Commands are large, and most readers need none. */
export type NodeFilter = (nodeId: string) => boolean

/** Folds a session's events, in order, into its {@link RunLog}. */
export class RunLogFold {
  #first?: Pick<RunLog, 'sessionId' | 'firstEventId'>
  #declaredAhead = false
  readonly #snapshots: TakenSnapshot[] = []
  readonly #replay = new ReplayFold()
  readonly #recording = new RecordingFold()
  readonly #notRun = new Set<string>()

  constructor(private readonly commandsOf?: NodeFilter) {}

  apply(event: MonitorEvent): void {
    this.#first ??= { sessionId: event.sessionId, firstEventId: event.id }
    this.#replay.apply(event)
    if (event.type.startsWith('workflow_') && this.#snapshots.length === 0) this.#declaredAhead = true
    const snapshot = readTakenSnapshot(event)
    // A worker that was given up for lost may wake and finish its node. That result counts for nothing.
    if (snapshot && !(snapshot.replayed && this.#replay.hasFailed)) this.#snapshots.push(snapshot)
    if (event.type.startsWith('command_')) {
      const { node_id, command_id, replayed, denied } = event.data
      const nodeId = asId(node_id)
      if (nodeId === undefined || !this.commandsOf?.(nodeId)) return
      if (replayed === true || denied === true) this.#notRun.add(String(command_id))
    }
    this.#recording.apply(event)
  }

  /** Undefined if there was no event. */
  log(): RunLog | undefined {
    return (
      this.#first && {
        ...this.#first,
        snapshots: this.#snapshots,
        replay: this.#replay,
        recording: this.#recording.recording(),
        notRun: this.#notRun,
        declaredAhead: this.#declaredAhead,
      }
    )
  }
}
