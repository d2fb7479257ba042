import { readFile } from 'node:fs/promises'
import { promisify } from 'node:util'
import { gunzip } from 'node:zlib'
import { decodeText } from '../../model/events/decode-text.js'
import { type MonitorEvent, monitorEventSchema } from '../../model/events/event.js'
import { BrokenArray, splitMessages } from '../../model/events/split-messages.js'
import { callInputIn } from '../../model/replay/divergence.js'
import { type RunLog, RunLogFold } from '../../model/replay/run-log.js'
import { readSnapshot } from '../../model/snapshot/read-snapshot.js'
import type { Snapshot } from '../../model/snapshot/snapshot.js'
import type { TakenSnapshot } from '../../model/snapshot/snapshot-map.js'
import type { Part } from '../../model/snapshot/stored-context.js'
import { SessionFold } from '../../model/trace/session-fold.js'
import { reasonOf } from '../../runtime/errors.js'
import { SdkError } from '../sdk-error.js'

/** The file is read as one text, and a text has at most 512 Mi characters. */
const MAX_BYTES = 500_000_000
const MAKE_ONE = 'Make the file with: tracewire export <session> -o <file>.jsonl'

/** One exported session. */
export interface RecordedRun {
  log: RunLog
  fold: SessionFold
  snapshot(taken: TakenSnapshot): Promise<Snapshot>
  /** The prompt or the arguments of a recorded call. */
  inputOf(commandId: string): unknown
}

function unreadable(file: string | URL, problem: string): SdkError {
  return new SdkError('invalid_recording', `Cannot replay ${file}: ${problem}`)
}

async function readText(file: string | URL): Promise<string> {
  let bytes: Buffer
  try {
    bytes = await readFile(file)
    if (bytes[0] === 0x1f && bytes[1] === 0x8b) bytes = await promisify(gunzip)(bytes, { maxOutputLength: MAX_BYTES })
  } catch (error) {
    throw unreadable(file, reasonOf(error))
  }
  if (bytes.length > MAX_BYTES) throw unreadable(file, `it is over ${MAX_BYTES / 1e6} MB.`)
  const text = decodeText(bytes)
  if (text === undefined) throw unreadable(file, `it is neither UTF-8 nor UTF-16 text. ${MAKE_ONE}`)
  return text
}

function parseEvent(json: string): MonitorEvent | undefined {
  try {
    return monitorEventSchema.safeParse(JSON.parse(json)).data
  } catch {
    return undefined
  }
}

/** Each event with its text, once. */
function* eventsIn(file: string | URL, text: string): Generator<[MonitorEvent, string]> {
  const seen = new Set<string>()
  let first: MonitorEvent | undefined
  let offset = 0
  try {
    for (const { json } of splitMessages(text)) {
      offset = text.indexOf(json.slice(0, 200), offset)
      const event = parseEvent(json)
      if (!event) {
        const line = text.slice(0, offset).split(/\r\n?|\n/).length
        throw unreadable(file, `line ${line} is cut off, or is not an exported event. ${MAKE_ONE}`)
      }
      offset += json.length
      first ??= event
      if (event.sessionId !== first.sessionId) {
        const ids = [first, event].map(({ sessionId }) => JSON.stringify(sessionId)).join(' and ')
        throw unreadable(file, `it has more than one session, such as ${ids}. ${MAKE_ONE}`)
      }
      if (!seen.has(event.id)) yield [event, json]
      seen.add(event.id)
    }
  } catch (error) {
    throw error instanceof BrokenArray ? unreadable(file, `${error.message}. ${MAKE_ONE}`) : error
  }
}

/** Reads what `tracewire export` writes for a session: JSON Lines or JSON, in UTF-8 or UTF-16, gzipped or not. */
export async function readRecording(file: string | URL): Promise<RecordedRun> {
  const logFold = new RunLogFold(() => true)
  const contexts = new Map<unknown, unknown>()
  // As text: every prompt has the whole history, and few are ever looked at.
  const inputs = new Map<unknown, string>()
  let fold: SessionFold | undefined
  for (const [event, json] of eventsIn(file, await readText(file))) {
    if (event.data.context !== undefined) contexts.set(event.data.contextRef, event.data.context)
    const call = callInputIn(event)
    if (call?.input !== undefined) inputs.set(call.commandId, json)
    logFold.apply(event)
    fold ??= new SessionFold(event.sessionId)
    fold.apply(event)
  }
  const log = logFold.log()
  if (!log || !fold) throw unreadable(file, `it is empty. ${MAKE_ONE}`)
  const parts = new Map<string, Part>()
  return {
    log,
    fold,
    snapshot({ contextRef }): Promise<Snapshot> {
      if (contexts.has(contextRef)) return readSnapshot(contexts.get(contextRef), contexts.values(), parts)
      throw unreadable(file, "it lacks the snapshots' content. Export the session without --no-contexts.")
    },
    inputOf(commandId): unknown {
      const event = parseEvent(inputs.get(commandId) ?? '')
      return event && callInputIn(event)?.input
    },
  }
}
