import { Button } from '@mantine/core'
import { type ReactNode, useEffect, useState } from 'react'

type Component<Props> = (props: Props) => ReactNode
type PropsOf<Export> = Export extends Component<infer Props> ? Props & object : never

/** Stands in for a part whose code did not arrive. A browser does not try to fetch a module twice. */
function Reload(): ReactNode {
  return (
    <Button variant="default" onClick={() => location.reload()}>
      Part of this page did not load. Reload
    </Button>
  )
}

/**
 * A component whose code is fetched when it is first drawn, with `placeholder` in its place until then. React's `lazy`
 * would keep a placeholder for 300 ms, however soon the code came.
 *
 * @param failed Takes its place if the server has gone or been upgraded meanwhile. The rest of the page lives on.
 */
export function onDemand<Module, Name extends keyof Module>(
  load: () => Promise<Module>,
  name: Name,
  placeholder: Component<PropsOf<Module[Name]>> = () => null,
  failed: typeof placeholder = Reload,
): Component<PropsOf<Module[Name]>> {
  let loaded: typeof placeholder | undefined
  // biome-ignore lint/correctness/noComponentHookFactories: like `lazy`, it is called once, as a module loads.
  return function OnDemand(props) {
    const [{ View }, setState] = useState<{ View?: typeof placeholder }>({ View: loaded })
    useEffect(() => {
      if (View) return
      load().then(
        (module) => {
          loaded = module[name] as typeof placeholder
          setState({ View: loaded })
        },
        () => setState({ View: failed }),
      )
    }, [View])
    return View ? <View {...props} /> : placeholder(props)
  }
}
