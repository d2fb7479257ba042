import { Component, type ReactNode } from 'react'
import { Failure } from './notices.js'

/** Confines a rendering fault to one view, so that the rest of the console stays usable. */
export class CrashBoundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {}

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error }
  }

  override render(): ReactNode {
    const { error } = this.state
    if (!error) return this.props.children
    return <Failure title="This view could not be drawn" error={error} retry={() => location.reload()} />
  }
}
