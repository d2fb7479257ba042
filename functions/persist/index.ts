import type { Subscription } from 'nats'
import { Counter } from 'prom-client'
import { reasonOf } from '../../shared/runtime/errors.js'
import { pause } from '../../shared/runtime/waiting.js'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import { runPeriodically } from '../../shared/server/periodic-tasks.js'
import { keepRollups } from '../../shared/server/stats/keep-rollups.js'
import { serveFeatures } from '../../shared/stream/features.js'
import { setUpFirstStored } from '../../shared/stream/first-stored.js'
import { serveBuckets } from '../../shared/stream/payloads.js'
import { consume } from './consume.js'
import { DeltaPacker } from './delta-packer.js'
import { createDeriver } from './derive/index.js'
import type { Stored } from './store-batches.js'

const PROGRESS_POLL_MS = 100
const PACK_INTERVAL_MS = 2000

/** Resolves once every message that is in the stream now has been stored, by this instance or another. */
async function caughtUp({ stream, db, draining }: Dependencies): Promise<void> {
  const { epoch, lastSequence } = await stream.state()
  while (!draining.aborted) {
    const { ackFloor, lag } = await stream.progress(epoch)
    if (lag === 0 || ackFloor >= lastSequence || (await stream.state()).epoch !== epoch) return
    // The writer would wait out an outage, but a single run has to end and say so.
    await db.$client`select 1`
    await pause(PROGRESS_POLL_MS, draining)
  }
}

/** Storing does not depend on the notes, and the first one that goes unheard sets their stream up again. */
async function setUpNotes({ stream, log }: Dependencies): Promise<void> {
  await setUpFirstStored(stream).catch((error: unknown) => {
    log.warn({ reason: reasonOf(error) }, 'cannot set up TRACEWIRE_FIRST_STORED; storing goes on')
  })
}

/** Stream in, Postgres out. */
export function createPersist(deps: Dependencies): TracewireFunction {
  const deriver = createDeriver(deps)
  const packer = new DeltaPacker(deps)
  const packing = runPeriodically(
    deps,
    { intervalMs: PACK_INTERVAL_MS },
    { 'pack deltas': () => packer.pack(), 'tidy deltas': () => packer.tidy() },
  )
  const rollups = keepRollups(deps)
  const registers = [deps.metrics]
  const events = new Counter({ name: 'tracewire_stored_events_total', help: 'Events committed to Postgres', registers })
  const dead = new Counter({ name: 'tracewire_dead_letters_total', help: 'Messages that cannot be stored', registers })
  const onStored = ({ sessions, inserted, deadLetters }: Stored): void => {
    if (deadLetters > 0) deps.log.warn({ count: deadLetters }, 'messages cannot be stored; see GET /api/dead-letters')
    dead.inc(deadLetters)
    events.inc(inserted)
    deriver.stored(sessions)
    packer.stored(sessions)
  }
  const stopping = new AbortController()
  let consuming: Promise<void> | undefined
  let subscriptions: Subscription[] = []

  return {
    async start(): Promise<void> {
      await setUpNotes(deps)
      subscriptions = [serveBuckets(deps.nats), serveFeatures(deps.nats)]
      deriver.start()
      await packing.start()
      await rollups.start()
      consuming = consume(deps, onStored, stopping.signal)
    },
    async stop(): Promise<void> {
      stopping.abort()
      for (const subscription of subscriptions) subscription.unsubscribe()
      await consuming
      await packing.stop()
      await rollups.stop()
      await deriver.stop()
    },
    async runOnce(): Promise<void> {
      await setUpNotes(deps)
      const done = new AbortController()
      const run = consuming ? undefined : consume(deps, onStored, done.signal)
      try {
        await caughtUp(deps)
      } finally {
        done.abort()
        await run
      }
      await deriver.drain()
      await packing.runOnce()
      await rollups.runOnce()
    },
  }
}
