import { Button, Checkbox, Modal, TagsInput, Textarea, TextInput } from '@mantine/core'
import { useMutation } from '@tanstack/react-query'
import { type ReactNode, useMemo, useState } from 'react'
import { navigate } from 'wouter/use-browser-location'
import { api } from '../data/api.js'
import { useAnswer } from '../data/use-answer.js'
import { runHref } from '../navigation/paths.js'
import { setParams, useParams } from '../navigation/use-params.js'
import type { RunState } from '../run/use-run.js'
import { InlineError } from '../states/notices.js'
import { type Draft, readEdits } from './read-edits.js'
import { nodeLabel, recordedNode } from './recorded-node.js'

const NO_EDITS: Draft = { allowTools: [], cascade: false, fresh: false }

/** The edits of each replay that this page has started, by its session, so that a stopped one need not be typed again. */
const startedDrafts = new Map<string, Draft>()

const close = (): void => setParams({ replay: undefined, edits: undefined })
const code = { classNames: { input: 'mono' }, spellCheck: false, resize: 'vertical' } as const

/** "Replay from here": a form filled with what a node ran with. Starting it opens the new run. */
export function ReplayEditor({ run, nodeId }: { run: RunState; nodeId: string }): ReactNode {
  const { fold } = run.latest
  const [draft, setDraft] = useState(startedDrafts.get(useParams().edits ?? '') ?? NO_EDITS)
  const edit = (change: Partial<Draft>): void => setDraft({ ...draft, ...change })

  const map = useAnswer('listSnapshots', [fold.sessionId]).data
  const snapshotId = new Map(Object.entries(map?.map ?? {})).get(nodeId)
  const ancestor = new Map(Object.entries(map?.cleared ?? {})).get(nodeId)
  const ref = map?.snapshots.find(({ id }) => id === snapshotId)?.contextRef
  const context = useAnswer('getVariables', [ref ?? ''], { enabled: ref !== undefined })
  const variables = context.data?.variables
  const variablesText = useMemo(() => JSON.stringify(variables, null, 2) ?? '', [variables])

  const { systemPrompt, model, tools } = recordedNode(fold, nodeId)
  const { edits, problems } = readEdits(draft, { variables: variables ?? {}, systemPrompt })
  const start = useMutation({
    mutationFn: () => api.startReplay(fold.sessionId, { ...edits, nodeId }),
    onSuccess: ({ sessionId }) => {
      startedDrafts.set(sessionId, draft)
      close()
      navigate(runHref(sessionId))
    },
  })

  return (
    <Modal
      opened
      onClose={close}
      size="lg"
      closeOnClickOutside={false}
      title={`Replay from ${nodeLabel(fold, nodeId)}`}
    >
      <form
        className="stack form"
        onSubmit={(event) => {
          event.preventDefault()
          start.mutate()
        }}
      >
        <p className="muted">
          The node runs again as a new run. Recorded calls are injected, not repeated; a tool call that was not recorded
          stops the replay unless you allow it.
        </p>
        {ancestor !== undefined && (
          <p className="callout" data-tone="warn">
            An earlier replay cleared this node's snapshot. Replay {nodeLabel(fold, ancestor)} first.
          </p>
        )}
        <Textarea
          {...code}
          data-autofocus
          label="Variables"
          description="Changed and added keys are set over the snapshot's."
          rows={9}
          value={draft.variables ?? variablesText}
          error={problems.variables}
          onChange={({ target }) => edit({ variables: target.value })}
        />
        <Textarea
          label="System prompt"
          resize="vertical"
          rows={5}
          value={draft.systemPrompt ?? systemPrompt}
          onChange={({ target }) => edit({ systemPrompt: target.value })}
        />
        <Textarea
          {...code}
          label="Tool results (toolResults)"
          description="A tool named here gives this result without running."
          rows={2}
          placeholder={`{ ${JSON.stringify(tools[0] ?? 'search')}: "…" }`}
          value={draft.toolResults ?? ''}
          error={problems.toolResults}
          onChange={({ target }) => edit({ toolResults: target.value })}
        />
        <div className="pair">
          <TextInput
            label="Model"
            placeholder={model}
            value={draft.model ?? ''}
            onChange={({ target }) => edit({ model: target.value })}
          />
          <TagsInput
            label="Tools that may really run (allowTools)"
            placeholder={draft.allowTools.length > 0 ? undefined : 'None'}
            data={tools}
            value={draft.allowTools}
            onChange={(allowTools) => edit({ allowTools })}
          />
        </div>
        <Checkbox
          label="Cascade: go on through the nodes that depend on it"
          checked={draft.cascade}
          onChange={() => edit({ cascade: !draft.cascade })}
        />
        <Checkbox
          label="Fresh: ask the model again even if its input is unchanged"
          checked={draft.fresh}
          onChange={() => edit({ fresh: !draft.fresh })}
        />
        <InlineError error={start.error ?? context.error} />
        <div className="line">
          <span className="grow" />
          <Button variant="default" onClick={close}>
            Cancel
          </Button>
          <Button
            type="submit"
            loading={start.isPending}
            disabled={Boolean(problems.variables || problems.toolResults)}
          >
            Start replay
          </Button>
        </div>
      </form>
    </Modal>
  )
}
