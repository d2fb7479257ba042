import { useWindowEvent } from '@mantine/hooks'

/** Actions by the character or key name that the browser reports, so that they hold on any keyboard layout. */
export type Keys = Record<string, () => void>

/** Page-wide single-key shortcuts. They stay quiet while the user types or a dialog or menu is open. */
export function useKeys(keys: Keys): void {
  useWindowEvent('keydown', (event) => {
    const { target } = event
    if (target instanceof Element && target.closest('input, textarea, select, [role=dialog], [role=menu]')) return
    runKey(keys, event)
  })
}

/** Runs the action of a key event, if it has one and is not one of the browser's own shortcuts. */
export function runKey(keys: Keys, event: KeyboardEvent): void {
  const isAltGr = event.getModifierState('AltGraph')
  if (event.defaultPrevented || event.metaKey || (!isAltGr && (event.ctrlKey || event.altKey))) return
  const action = Object.hasOwn(keys, event.key) ? keys[event.key] : undefined
  if (!action) return
  event.preventDefault()
  action()
}
