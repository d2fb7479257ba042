import { Checkbox, TagsInput } from '@mantine/core'
import type { ReactNode } from 'react'
import type { Draft } from './read-edits.js'

interface LiveOptionsProps {
  draft: Draft
  tools: string[]
  onChange(change: Draft): void
}

/** What a replay may really run, in place of injecting it. */
export function LiveOptions({ draft, tools, onChange }: LiveOptionsProps): ReactNode {
  const { allowTools = [], rerunTools = [], fresh = false, strict = false } = draft
  return (
    <>
      <div className="pair">
        <TagsInput
          label="Run these tools again"
          description="For a tool whose code you fixed. One that is not read-only must be allowed too."
          placeholder={rerunTools.length > 0 ? undefined : 'None'}
          data={tools}
          disabled={strict}
          value={rerunTools}
          onChange={(names) => onChange({ rerunTools: names })}
        />
        <TagsInput
          label="Allow side effects of"
          description="These really run when a call has no record, or when they are run again."
          placeholder={allowTools.length > 0 ? undefined : 'None'}
          data={tools}
          disabled={strict}
          value={allowTools}
          onChange={(names) => onChange({ allowTools: names })}
        />
      </div>
      <Checkbox
        label="Ask the model again, even where its input is unchanged"
        disabled={strict}
        checked={fresh && !strict}
        onChange={() => onChange({ fresh: !fresh })}
      />
      <Checkbox
        label="Run nothing live: stop at the first call that differs from the recording"
        checked={strict}
        onChange={() => onChange({ strict: !strict })}
      />
    </>
  )
}
