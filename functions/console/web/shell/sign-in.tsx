import { Button, TextInput } from '@mantine/core'
import { useDocumentTitle } from '@mantine/hooks'
import { useMutation } from '@tanstack/react-query'
import { type ReactNode, useState } from 'react'
import { api } from '../data/api.js'
import icon from '../icon.svg'
import { viewerToken } from '../navigation/paths.js'
import { InlineError } from '../states/notices.js'

/** Asks for a key, which the server keeps in a cookie that scripts cannot read. */
export function SignIn({ reason }: { reason: Error }): ReactNode {
  useDocumentTitle('Sign in · Tracewire')
  const [key, setKey] = useState('')
  const attempt = useMutation({ mutationFn: () => api.signIn({ key }), onSuccess: reloadWithoutToken })
  return (
    <main className="notice sign-in">
      <form
        className="card stack"
        onSubmit={(event) => {
          event.preventDefault()
          attempt.mutate()
        }}
      >
        <h1 className="line">
          <img src={icon} width={24} height={24} alt="" />
          Sign in to Tracewire
        </h1>
        <TextInput
          label="API key"
          type="password"
          size="sm"
          autoComplete="current-password"
          autoFocus
          required
          withAsterisk={false}
          value={key}
          onChange={({ target }) => setKey(target.value)}
        />
        <InlineError error={attempt.error ?? (viewerToken() ? reason : undefined)} />
        <Button type="submit" size="sm" loading={attempt.isPending}>
          Sign in
        </Button>
        <p className="muted">No key yet? Create one on the server:</p>
        <code className="mono snippet">{'tracewire keys create --project default \\\n  --scopes read,control'}</code>
      </form>
    </main>
  )
}

/** A lapsed token in the address would go on overriding the cookie. */
function reloadWithoutToken(): void {
  const url = new URL(location.href)
  url.searchParams.delete('token')
  url.hash = ''
  location.replace(url)
}
