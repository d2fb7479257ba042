import { Button } from '@mantine/core'
import { type ReactNode, useState } from 'react'
import type { StoppedAt } from '../../../../shared/model/replay/answer.js'
import type { Replay } from '../../../../shared/protocol/routes/replay.js'
import { LongText } from '../content/long-text.js'
import { asText, withoutReordering } from '../content/values.js'
import { runTopic, useAnswer } from '../data/use-answer.js'
import { useCan } from '../data/use-caller.js'
import { type Choice, continueReplay } from './continue-replay.js'
import { type ResultText, readResult } from './result-edit.js'
import { ResultField } from './result-field.js'
import { ServerMessage } from './server-message.js'
import { askedFor, useStartReplay } from './use-start-replay.js'

const CAUSES = new Map([
  ['new_side_effect', 'This call may have a side effect, so it was not run.'],
  ['command_in_doubt', 'The recording does not say how this call ended. It may have run already.'],
  ['result_unrestorable', 'This call has run once, and its recorded result cannot be restored.'],
])

/** The tool call at which a replay waits for a decision. A strict replay has none to offer. */
export function undecidedCall({ stoppedAt, code = '', strict }: Replay): StoppedAt | undefined {
  return stoppedAt?.kind === 'tool' && CAUSES.has(code) && !strict ? stoppedAt : undefined
}

/** Shows the call that stopped a replay, and goes on by running it or with a result in its place. */
export function StoppedCall({ replay, call }: { replay: Replay; call: StoppedAt }): ReactNode {
  const { sessionId, code = '', edited, rerunTools } = replay
  const [result, setResult] = useState<ResultText>()
  const canControl = useCan('control')
  const chain = useAnswer('getChain', [sessionId], { topic: runTopic(sessionId), enabled: canControl })
  const starting = useStartReplay(sessionId)
  const asked = askedFor.get(sessionId)
  const goOn = (choice: Choice): void =>
    chain.data && starting.mutate(continueReplay(replay, chain.data, choice, asked))
  const action = { size: 'compact-sm', loading: starting.isPending || chain.isPending } as const
  const typed = result && readResult(result)
  return (
    <section className="card stack stopped-call" aria-label={`Stopped at ${call.name}`}>
      <p className="prose">
        Stopped at <b>{withoutReordering(call.name)}</b>. {CAUSES.get(code)}
      </p>
      {call.args !== undefined && (
        <pre className="mono snippet">
          <LongText text={withoutReordering(asText(call.args))} />
        </pre>
      )}
      {canControl && !result && (
        <div className="line wrap">
          {code !== 'result_unrestorable' && (
            <Button {...action} onClick={() => goOn({ allow: call.name })}>
              Allow it and go on
            </Button>
          )}
          {!rerunTools?.includes(call.name) && (
            <Button size="compact-sm" variant="default" onClick={() => setResult({ text: '', format: 'json' })}>
              Supply its result
            </Button>
          )}
          {code !== 'result_unrestorable' && (
            <span className="muted">Allowing really runs this call, and later new calls of the same tool.</span>
          )}
        </div>
      )}
      {result && (
        <ResultField name={call.name} result={result} onChange={setResult}>
          <Button size="compact-sm" variant="default" onClick={() => setResult(undefined)}>
            Cancel
          </Button>
          <Button
            {...action}
            disabled={typed?.problem !== undefined}
            onClick={() => goOn({ id: call.id, result: typed?.value })}
          >
            Go on
          </Button>
        </ResultField>
      )}
      {canControl && !asked && edited.includes('toolResults') && (
        <p className="muted">
          Edited results that the replay has used stay in force. Any for later calls are not known to this page.
        </p>
      )}
      <ServerMessage message={(starting.error ?? chain.error)?.message} />
    </section>
  )
}
