import {
  IconAlertCircleFilled,
  IconBox,
  IconCircleDot,
  IconPlayerPlay,
  IconRoute,
  IconSparkles,
  IconTool,
  type TablerIcon,
} from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { attemptsOf } from '../../../../shared/model/trace/attempts.js'
import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import { labelOf, type SpanType, shownStatus } from '../../../../shared/model/trace/span.js'
import { Tag } from '../states/status.js'

const ICONS: Record<SpanType, TablerIcon> = {
  job: IconPlayerPlay,
  plan: IconRoute,
  node: IconBox,
  llm: IconSparkles,
  tool: IconTool,
  span: IconCircleDot,
}

/** Deeper levels are not indented further, or a long chain would push its labels out of sight. */
const MAX_INDENT = 12

/** The left padding of a row. */
export function indentOf({ depth }: TreeRow): string {
  return `calc(${Math.min(depth, MAX_INDENT)} * var(--indent))`
}

/** A step's icon and label, and the marks that must be seen wherever it is named. */
export function StepName({ row }: { row: TreeRow }): ReactNode {
  const { span } = row
  const failed = span.status === 'error'
  const Icon = failed ? IconAlertCircleFilled : ICONS[span.type]
  const attempts = attemptsOf(span).length
  return (
    <>
      <Icon
        size={14}
        className="step-icon"
        data-type={span.type}
        data-status={span.status}
        role="img"
        aria-label={`${span.type}, ${shownStatus(span)}`}
      />
      <span className="clip step-label" data-type={span.type}>
        {labelOf(span)}
      </span>
      {span.denied && <Tag tone="bad">denied</Tag>}
      {span.replayed && <Tag tone="busy">injected</Tag>}
      {row.unauthorized && <Tag tone="bad">unauthorized</Tag>}
      {attempts > 1 && <Tag tone="warn">{attempts} attempts</Tag>}
    </>
  )
}
