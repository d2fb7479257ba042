import { NativeSelect } from '@mantine/core'
import { type ReactNode, useState } from 'react'
import eko from '../../../../examples/eko/run.ts?raw'
import aiSdk from '../../../../examples/frameworks/ai-sdk.ts?raw'
import anthropic from '../../../../examples/frameworks/anthropic.ts?raw'
import langGraph from '../../../../examples/frameworks/langgraph.ts?raw'
import mastra from '../../../../examples/frameworks/mastra.ts?raw'
import openAi from '../../../../examples/frameworks/openai.ts?raw'
import openAiAgents from '../../../../examples/frameworks/openai-agents.ts?raw'
import handWritten from '../../../../examples/sdk/first-task.ts?raw'
import { Section } from '../content/section.js'

const EXAMPLES: Record<string, string> = {
  'AI SDK': aiSdk,
  Eko: eko,
  'LangGraph.js': langGraph,
  Mastra: mastra,
  'OpenAI Agents': openAiAgents,
  "OpenAI's client": openAi,
  "Anthropic's client": anthropic,
  'No framework': handWritten,
}

/** An example with this server among its tracer's options. The key is read from the environment. */
function pointedAt(url: string, example: string): string {
  const withUrl = (_: string, options = '{ }'): string =>
    `createTracer({ url: '${url.replaceAll("'", '%27')}'${options === '{ }' ? '' : ','}${options.slice(1)})`
  return example.replace(/createTracer\((\{.*\})?\)/, withUrl).trimEnd()
}

/** The example of whichever framework is picked. */
export function FrameworkExample({ url, needsKey }: { url: string; needsKey: boolean }): ReactNode {
  const [name, setName] = useState('AI SDK')
  const code = (needsKey ? '// Run with TRACEWIRE_API_KEY set.\n' : '') + pointedAt(url, EXAMPLES[name] ?? '')
  const picker = (
    <NativeSelect
      aria-label="Framework"
      size="xs"
      ml="auto"
      data={Object.keys(EXAMPLES)}
      value={name}
      onChange={(event) => setName(event.currentTarget.value)}
    />
  )
  return (
    <Section title="From your agent" value={code} action={picker}>
      <pre className="mono snippet">{code}</pre>
    </Section>
  )
}
