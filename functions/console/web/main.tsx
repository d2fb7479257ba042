import './styles/mantine.css'
import './styles/base.css'
import './styles/content.css'
import './styles/runs.css'
import './styles/run.css'
import './styles/steps.css'
import './styles/panels.css'
import './styles/reading.css'
import './styles/replay.css'
import { MantineProvider } from '@mantine/core'
import { QueryClientProvider } from '@tanstack/react-query'
import { createRoot } from 'react-dom/client'
import { queryClient } from './data/query-client.js'
import { callerQuery } from './data/use-caller.js'
import { App } from './shell/app.js'
import { cssVariables, theme } from './shell/theme.js'

const nonce = document.querySelector<HTMLMetaElement>('meta[property="csp-nonce"]')?.nonce ?? ''

// Every view waits for this, so it travels while the frame is drawn.
void queryClient.prefetchQuery(callerQuery)

createRoot(document.getElementById('root') as HTMLElement).render(
  <MantineProvider
    theme={theme}
    cssVariablesResolver={cssVariables}
    defaultColorScheme="auto"
    getStyleNonce={() => nonce}
  >
    <QueryClientProvider client={queryClient}>
      <App />
    </QueryClientProvider>
  </MantineProvider>,
)
