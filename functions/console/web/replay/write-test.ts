import { oneLine } from '../content/values.js'

/** A longer output is left to the reader, who will want to check a part of it. */
const MAX_OUTPUT_CHARS = 2000

/** The source of a test that replays a recording in the same folder. Text of the run enters it only as JSON. */
export function writeTest(file: string, title: string, output: unknown): string {
  const expected = JSON.stringify(output, null, 2)?.replaceAll('\n', '\n  ')
  const isPinned = expected !== undefined && expected.length <= MAX_OUTPUT_CHARS
  return [
    "import assert from 'node:assert/strict'",
    "import { test } from 'node:test'",
    "import { replayRecording } from 'tracewire/testing'",
    "import { agent } from './agent.js' // what tracer.agent() or tracer.enable() returned",
    '',
    `test(${JSON.stringify(oneLine(title, 80))}, async () => {`,
    `  const recording = new URL(${JSON.stringify(`./${file}`)}, import.meta.url)`,
    `  const { ${isPinned ? 'output, ' : ''}warnings } = await replayRecording(recording, agent)`,
    '  assert.deepEqual(warnings, [])',
    ...(isPinned ? [`  assert.deepEqual(output, ${expected})`] : []),
    '})',
    '',
  ].join('\n')
}
