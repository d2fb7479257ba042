import { IconCameraOff } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { Conversation } from '../content/conversation.js'
import { readTurns } from '../content/read-messages.js'
import { Section } from '../content/section.js'
import { runTopic, useAnswer } from '../data/use-answer.js'
import { Scroll } from '../lists/scroll.js'
import { SelectList } from '../lists/select-list.js'
import { Split } from '../lists/split.js'
import { nodeOf } from '../run/choose-step.js'
import type { RunState } from '../run/use-run.js'
import { Loaded } from '../states/loaded.js'
import { Notice } from '../states/notices.js'
import { nodeLabel } from './recorded-node.js'
import { SideBySide } from './side-by-side.js'

/** What each node changed: the snapshot before it against the one after. */
export function NodeStates({ run }: { run: RunState }): ReactNode {
  const { fold } = run.latest
  const id = fold.sessionId
  const states = useAnswer('listNodeStates', [id], { topic: runTopic(id) })
  return (
    <Loaded query={states} what="the snapshots">
      {(answer) => {
        const nodes = answer.nodes.filter(({ before, after }) => before ?? after)
        const selected = Math.max(
          0,
          nodes.findIndex(({ nodeId }) => nodeId === nodeOf(run.selected)?.span.nodeId),
        )
        const node = nodes[selected]
        if (!node) {
          return (
            <Notice icon={IconCameraOff} title="No snapshots">
              The SDK takes one before each node. This run has none, so there is no state to compare.
            </Notice>
          )
        }
        return (
          <Split share={22}>
            <SelectList
              role="listbox"
              label="Nodes"
              items={nodes}
              selected={selected}
              onSelect={({ nodeId }) => run.select(fold.state.spans.index.nodes.get(nodeId)?.id)}
            >
              {({ nodeId }) => <span className="clip">{nodeLabel(fold, nodeId)}</span>}
            </SelectList>
            <div className="fill">
              <NodeState key={node.nodeId} id={id} nodeId={node.nodeId} />
            </div>
          </Split>
        )
      }}
    </Loaded>
  )
}

function NodeState({ id, nodeId }: { id: string; nodeId: string }): ReactNode {
  const state = useAnswer('getNodeState', [id, { nodeId }], { topic: runTopic(id) })
  const ref = state.data?.before
  const before = useAnswer('getVariables', [ref ?? ''], { enabled: ref !== undefined }).data
  return (
    <Loaded query={state} what="the node's state">
      {({ after, variables, messages, result }) => (
        <Scroll label="State of the node">
          <Section title="Changed variables">
            {variables.length === 0 ? (
              <p className="muted">{after ? 'This node changed no variable.' : 'No snapshot follows this node yet.'}</p>
            ) : (
              <div>
                <div className="side-by-side eyebrow">
                  <span className="side-label" />
                  <span>Before</span>
                  <span>After</span>
                </div>
                {variables.map((change) => (
                  <SideBySide key={change.key} label={change.key} a={change.before} b={change.after} />
                ))}
              </div>
            )}
          </Section>
          <Section title="Added to the conversation">
            {messages.length > 0 && <Conversation turns={messages.flatMap((each) => readTurns(each, 'message'))} />}
          </Section>
          <Section title="Result" value={result} />
          <Section title="Variables before it" value={before?.variables} />
        </Scroll>
      )}
    </Loaded>
  )
}
