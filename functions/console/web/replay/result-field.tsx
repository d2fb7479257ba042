import { SegmentedControl, Textarea } from '@mantine/core'
import type { ReactNode } from 'react'
import { type ResultText, readResult } from './result-edit.js'

const FORMATS = [
  { value: 'json', label: 'JSON' },
  { value: 'text', label: 'Text' },
]

/** The props of a text area that holds code or data. */
export const CODE_FIELD = { classNames: { input: 'mono' }, spellCheck: false, resize: 'vertical' } as const

interface ResultFieldProps {
  name: string
  result: ResultText
  onChange(result: ResultText): void
  /** Buttons for the line below the text. */
  children?: ReactNode
}

/** Edits a tool's result, as JSON or as plain text. */
export function ResultField({ name, result, onChange, children }: ResultFieldProps): ReactNode {
  return (
    <div className="stack">
      <Textarea
        {...CODE_FIELD}
        aria-label={`Result of ${name}`}
        rows={Math.min(10, Math.max(3, result.text.split('\n', 10).length))}
        value={result.text}
        error={result.text !== '' && readResult(result).problem}
        onChange={({ target }) => onChange({ text: target.value, format: result.format })}
      />
      <div className="line wrap">
        {result.format !== 'content' && (
          <SegmentedControl
            aria-label="Format of the result"
            data={FORMATS}
            value={result.format}
            onChange={(format) => onChange({ text: result.text, format: format === 'text' ? 'text' : 'json' })}
          />
        )}
        <span className="grow" />
        {children}
      </div>
    </div>
  )
}
