import { SdkError } from '../sdk-error.js'

/** A function that stands in for one that needs Node, and says so when it is called. */
export function refuse(what: string, needs: string, remedy = 'Run this code in Node.'): () => never {
  return () => {
    throw new SdkError('needs_node', `${what} needs ${needs}, which Tracewire's browser build lacks. ${remedy}`)
  }
}
