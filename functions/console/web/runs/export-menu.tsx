import { Button, Menu } from '@mantine/core'
import { IconDownload } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { href, type Params } from '../navigation/paths.js'

const FORMATS = [
  ['jsonl', 'JSON Lines'],
  ['json', 'JSON'],
  ['csv', 'CSV'],
  ['markdown', 'Markdown'],
  ['otlp', 'OTLP'],
]

/** Download links to an export route, one for each format. */
export function ExportMenu({ path, params }: { path: string; params?: Params }): ReactNode {
  return (
    <Menu position="bottom-end" shadow="md">
      <Menu.Target>
        <Button variant="default" aria-label="Export" px={10}>
          <span className="line">
            <IconDownload size={14} />
            <span className="wide-only">Export</span>
          </span>
        </Button>
      </Menu.Target>
      <Menu.Dropdown>
        {FORMATS.map(([format, label]) => (
          <Menu.Item key={format} component="a" download href={href(path, { ...params, format })}>
            {label}
          </Menu.Item>
        ))}
      </Menu.Dropdown>
    </Menu>
  )
}
