import { Button } from '@mantine/core'
import { IconDownload } from '@tabler/icons-react'
import { useMutation } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { errorOf } from '../../../../shared/client/api-error.js'
import { href } from '../navigation/paths.js'
import type { RunState } from '../run/use-run.js'
import { Dialog } from '../shell/dialog.js'
import { InlineError } from '../states/notices.js'
import { NoSnapshot } from './replay-editor.js'
import { Snippet } from './server-message.js'
import { writeTest } from './write-test.js'

/** A link to the route would get the server's name for the file, and the test has to know the name. */
async function saveRecording(id: string, file: string): Promise<void> {
  const response = await fetch(href(`/api/sessions/${encodeURIComponent(id)}/export`, { format: 'jsonl' }))
  if (!response.ok) throw await errorOf(response)
  const link = Object.assign(document.createElement('a'), { href: URL.createObjectURL(await response.blob()) })
  link.download = file
  link.click()
  URL.revokeObjectURL(link.href)
}

/** Offers a run's recording, and a test that replays it. */
export function SaveAsTest({ run, onClose }: { run: RunState; onClose: () => void }): ReactNode {
  const { id, input, status, snapshots } = run.summary
  const { fold } = run.latest
  const file = `run-${id.replace(/[^\w-]+/g, '_').slice(0, 60)}.jsonl`
  const saving = useMutation({ mutationFn: () => saveRecording(id, file) })
  return (
    <Dialog onClose={onClose} size="xl" title="Save as test">
      {snapshots.length === 0 ? (
        <NoSnapshot fold={fold} />
      ) : (
        <div className="stack form">
          <p className="muted">
            The test replays this run against your current code, with no server, network or key. It fails at the first
            call that differs.
          </p>
          {status !== 'completed' && (
            <p className="callout" data-tone="warn">
              This run did not complete, so its test fails where the recording ends. Fix the code, replay the run, and
              save the replay.
            </p>
          )}
          <div className="line wrap">
            <Button loading={saving.isPending} onClick={() => saving.mutate()} leftSection={<IconDownload size={14} />}>
              Download the recording
            </Button>
            <span className="muted">It holds prompts and results, so read it before you commit it.</span>
          </div>
          <InlineError error={saving.error} />
          <p>Save this beside it, and point the last import at your agent:</p>
          <Snippet code={writeTest(file, input ?? id, fold.state.profile.content.output)} label="Copy the test" />
        </div>
      )}
    </Dialog>
  )
}
