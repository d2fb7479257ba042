import { useDebouncedCallback } from '@mantine/hooks'
import { useState } from 'react'
import { setParams, useParams } from './use-params.js'

/** A text field's state. What is typed reaches the address after a pause, and a change of address reaches the field. */
export function useParamText(name: string): { value: string; onChange: (text: string) => void } {
  const param = useParams()[name] ?? ''
  const [draft, setDraft] = useState<string>()
  const commit = useDebouncedCallback((text: string) => {
    setParams({ [name]: text })
    setDraft(undefined)
  }, 250)
  const onChange = (text: string): void => {
    setDraft(text)
    commit(text)
  }
  return { value: draft ?? param, onChange }
}
