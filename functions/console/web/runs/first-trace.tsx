import type { ReactNode } from 'react'
import { Section } from '../content/section.js'
import { useCaller } from '../data/use-caller.js'
import { Scroll } from '../lists/scroll.js'
import { serverUrl } from '../navigation/base-path.js'
import { FrameworkExample } from './framework-example.js'

function waysIn(url: string, needsKey: boolean): [title: string, code: string][] {
  const message = { taskId: 'hello', type: 'session', payload: { status: 'completed', input: 'Hello' } }
  const lines = (...all: (string | false)[]): string => all.filter((line) => line !== false).join('\n')
  return [
    [
      'From a terminal',
      lines(
        `curl ${url}/api/events \\`,
        needsKey && '  -H "Authorization: Bearer $TRACEWIRE_API_KEY" \\',
        "  -H 'Content-Type: application/json' \\",
        `  -d '${JSON.stringify(message)}'`,
      ),
    ],
    [
      'From anything that speaks OpenTelemetry',
      lines(
        `export OTEL_EXPORTER_OTLP_TRACES_ENDPOINT=${url}/v1/traces`,
        'export OTEL_EXPORTER_OTLP_TRACES_PROTOCOL=http/protobuf',
        needsKey && 'export OTEL_EXPORTER_OTLP_TRACES_HEADERS="Authorization=Bearer%20$TRACEWIRE_API_KEY"',
      ),
    ],
  ]
}

/** Shown while the project has no run: how to send the first, with this server's address filled in. */
export function FirstTrace(): ReactNode {
  const needsKey = useCaller().data?.keyId !== undefined
  return (
    <Scroll label="Getting started">
      <div className="first-trace">
        <h2>Send your first trace</h2>
        <p className="muted">It appears here as it arrives.</p>
        <div className="card">
          {waysIn(serverUrl(), needsKey).map(([title, code]) => (
            <Section key={title} title={title} value={code}>
              <pre className="mono snippet">{code}</pre>
            </Section>
          ))}
          <FrameworkExample url={serverUrl()} needsKey={needsKey} />
        </div>
      </div>
    </Scroll>
  )
}
