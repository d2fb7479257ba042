import { type CSSVariablesResolver, createTheme } from '@mantine/core'

const compact = { defaultProps: { size: 'xs' } }

/** Small type and tight controls. Only fonts that are already on the machine are named. */
export const theme = createTheme({
  primaryColor: 'indigo',
  primaryShade: { light: 8, dark: 8 },
  defaultRadius: 'sm',
  respectReducedMotion: true,
  fontFamily: 'Inter, system-ui, -apple-system, "Segoe UI", Roboto, sans-serif',
  fontFamilyMonospace: 'ui-monospace, SFMono-Regular, Menlo, Consolas, "Liberation Mono", monospace',
  fontSizes: { xs: '0.75rem', sm: '0.8125rem', md: '0.8125rem', lg: '0.9375rem', xl: '1.125rem' },
  colors: {
    dark: [
      '#e3e5ea',
      '#c3c7d0',
      '#9da3b0',
      '#757c8a',
      '#383c46',
      '#2b2e36',
      '#202329',
      '#17191e',
      '#131519',
      '#0e0f12',
    ],
  },
  components: {
    Autocomplete: compact,
    Button: compact,
    Checkbox: compact,
    NativeSelect: compact,
    SegmentedControl: compact,
    TagsInput: compact,
    Textarea: compact,
    TextInput: compact,
    Tooltip: { defaultProps: { openDelay: 400, fz: 'xs' } },
    // The page itself never scrolls, and the lock would inject a style element that has no nonce.
    Modal: {
      defaultProps: { lockScroll: false, closeButtonProps: { 'aria-label': 'Close' } },
      styles: { title: { fontWeight: 600 } },
    },
  },
})

const readable = {
  '--mantine-color-dimmed': 'var(--muted)',
  '--mantine-color-placeholder': 'var(--muted)',
  '--mantine-color-error': 'var(--bad)',
  '--mantine-color-anchor': 'var(--accent)',
}

/** Points Mantine's faint colours at ours, which meet WCAG AA contrast in both themes. */
export const cssVariables: CSSVariablesResolver = () => ({ variables: {}, light: readable, dark: readable })
