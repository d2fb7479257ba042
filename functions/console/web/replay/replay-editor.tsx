import { Button, Checkbox, Textarea, TextInput } from '@mantine/core'
import { type ReactNode, useMemo, useState } from 'react'
import { recordAsAgent } from '../../../../shared/model/replay/find-start.js'
import type { SessionFold } from '../../../../shared/model/trace/session-fold.js'
import { useAnswer } from '../data/use-answer.js'
import { useParams } from '../navigation/use-params.js'
import type { RunState } from '../run/use-run.js'
import { Dialog } from '../shell/dialog.js'
import { LiveOptions } from './live-options.js'
import { type Draft, readEdits } from './read-edits.js'
import { nodeLabel, recordedCalls, recordedNode, type Start, startLabel } from './recorded-node.js'
import { CODE_FIELD } from './result-field.js'
import { ServerMessage } from './server-message.js'
import { ToolResults } from './tool-results.js'
import { askedFor, closeEditor, useStartReplay } from './use-start-replay.js'

/** A form filled with what the run had at a start. Starting the replay opens the new run. */
export function ReplayEditor({ run, ...start }: { run: RunState } & Start): ReactNode {
  const { fold } = run.latest
  const title = isWhole(start) ? 'Replay the whole run' : `Replay from ${startLabel(fold, start)}`
  return (
    <Dialog onClose={closeEditor} size="xl" closeOnClickOutside={false} title={title}>
      {run.summary.snapshots.length > 0 || run.summary.replayOf !== undefined ? (
        <ReplayForm fold={fold} eventCount={run.latest.session.eventCount} {...start} />
      ) : (
        <NoSnapshot fold={fold} />
      )}
    </Dialog>
  )
}

/** What the server answers for a run without snapshots, said before anything is typed. */
export function NoSnapshot({ fold }: { fold: SessionFold }): ReactNode {
  return <ServerMessage message={`This run cannot be replayed: it has no snapshot. ${recordAsAgent(fold)}`} />
}

const isWhole = ({ from, nodeId }: Start): boolean => from === undefined && nodeId === undefined

/** The variables that a node starts with, and the ancestor to replay first if its snapshot was cleared. */
function useSnapshot(id: string, nodeId: string | undefined, base: Draft['base']) {
  const map = useAnswer('listSnapshots', [id]).data
  const latest = new Map(Object.entries(map?.map ?? {})).get(nodeId ?? '')
  const snapshot = map?.snapshots.findLast((each) =>
    base === 'recording' ? each.sessionId === id && each.nodeIds.includes(nodeId ?? '') : each.id === latest,
  )
  const context = useAnswer('getVariables', [snapshot?.contextRef ?? ''], { enabled: snapshot !== undefined })
  const ancestor = base === 'recording' ? undefined : new Map(Object.entries(map?.cleared ?? {})).get(nodeId ?? '')
  return { variables: context.data?.variables, ancestor, error: context.error }
}

function ReplayForm({ fold, eventCount, from, nodeId }: { fold: SessionFold; eventCount: number } & Start): ReactNode {
  const [draft, setDraft] = useState<Draft>(askedFor.get(useParams().edits ?? '')?.draft ?? {})
  const edit = (change: Draft): void => setDraft({ ...draft, ...change })
  const whole = isWhole({ from, nodeId })
  const cascade = draft.cascade ?? nodeId === undefined
  // The fold changes in place, so the count of its events says when to read it again.
  const [node, calls] = useMemo(
    () => [recordedNode(fold, { from, nodeId }), recordedCalls(fold, { from, nodeId }, cascade), eventCount] as const,
    [fold, eventCount, from, nodeId, cascade],
  )
  const { variables, ancestor, error } = useSnapshot(fold.sessionId, node.nodeId, draft.base)
  const recordedVariables = useMemo(() => JSON.stringify(variables, null, 2) ?? '', [variables])
  const variablesText = draft.variables ?? recordedVariables
  const results = draft.results?.filter((result) => calls.some(({ id }) => id === result.id)) ?? []
  const { edits, problems } = readEdits({ ...draft, results }, { ...node, variables: variables ?? {} })
  const starting = useStartReplay(fold.sessionId)
  const request = { ...edits, from, nodeId, cascade: whole ? undefined : cascade }

  return (
    <form
      className="stack form"
      onSubmit={(event) => {
        event.preventDefault()
        starting.mutate({ request, draft })
      }}
    >
      <p className="muted" tabIndex={-1} data-autofocus>
        {from === undefined
          ? "Your agent's current code runs as a new run. Calls that match the recording are injected, not repeated."
          : "Your agent's current code runs as a new run. Every call before this one is injected, and edits apply from it on."}{' '}
        It stops before a new side effect that you have not allowed.
      </p>
      {ancestor !== undefined && (
        <p className="callout" data-tone="warn">
          An earlier replay cleared this node's snapshot. Replay {nodeLabel(fold, ancestor)} first, or start from the
          original recording.
        </p>
      )}
      <ToolResults calls={calls} edits={results} from={from} onChange={(changed) => edit({ results: changed })} />
      <Textarea
        label="System prompt"
        resize="vertical"
        rows={3}
        value={draft.systemPrompt ?? node.systemPrompt}
        onChange={({ target }) => edit({ systemPrompt: target.value })}
      />
      <div className="pair">
        <Textarea
          {...CODE_FIELD}
          label="Variables"
          description="Changed and added keys are set over the snapshot's."
          rows={Math.max(2, recordedVariables.split('\n', 9).length)}
          value={variablesText}
          error={problems.variables}
          onChange={({ target }) => edit({ variables: target.value })}
        />
        <TextInput
          label="Model"
          description="Leave it empty to keep the recorded one."
          placeholder={node.model}
          value={draft.model ?? ''}
          onChange={({ target }) => edit({ model: target.value })}
        />
      </div>
      <LiveOptions draft={draft} tools={[...new Set(calls.map(({ name }) => name))]} onChange={edit} />
      {!whole && (
        <Checkbox
          label="Go on through the nodes that depend on this one"
          checked={cascade}
          onChange={() => edit({ cascade: !cascade })}
        />
      )}
      <Checkbox
        label="Start from the original recording, without the edits of earlier replays"
        checked={draft.base === 'recording'}
        onChange={() => edit({ base: draft.base ? undefined : 'recording' })}
      />
      <div className="stack form-end">
        <ServerMessage message={problems.results ?? (starting.error ?? error)?.message} />
        <div className="line">
          <span className="grow" />
          <Button variant="default" onClick={closeEditor}>
            Cancel
          </Button>
          <Button type="submit" loading={starting.isPending} disabled={Boolean(problems.variables || problems.results)}>
            Start replay
          </Button>
        </div>
      </div>
    </form>
  )
}
