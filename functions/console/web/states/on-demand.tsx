import { type ReactNode, useEffect, useState } from 'react'

type Component<Props> = (props: Props) => ReactNode
type PropsOf<Export> = Export extends Component<infer Props> ? Props & object : never

/**
 * A component whose code is fetched when it is first drawn, with `placeholder` in its place until then. React's `lazy`
 * would keep a placeholder for 300 ms, however soon the code came.
 */
export function onDemand<Module, Name extends keyof Module>(
  load: () => Promise<Module>,
  name: Name,
  placeholder: Component<PropsOf<Module[Name]>> = () => null,
): Component<PropsOf<Module[Name]>> {
  let loaded: typeof placeholder | undefined
  // biome-ignore lint/correctness/noComponentHookFactories: like `lazy`, it is called once, as a module loads.
  return function OnDemand(props) {
    const [{ View, error }, setState] = useState<{ View?: typeof placeholder; error?: Error }>({ View: loaded })
    useEffect(() => {
      if (View) return
      load().then(
        (module) => {
          loaded = module[name] as typeof placeholder
          setState({ View: loaded })
        },
        (failure: Error) => setState({ error: failure }),
      )
    }, [View])
    if (error) throw error
    return View ? <View {...props} /> : placeholder(props)
  }
}
