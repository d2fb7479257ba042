import { defined, elapsed, formatTime, preview } from '../../../shared/model/trace/fields.js'
import type { TreeRow } from '../../../shared/model/trace/flatten.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { labelOf, shownStatus, timeOf } from '../../../shared/model/trace/span.js'
import type { Spend } from '../../../shared/model/trace/trace-schema.js'
import type { OutlineStep } from '../../../shared/protocol/routes/steps.js'

const PREVIEW_LENGTH = 120

/** A row of the tree as a step of the outline. */
export function toOutlineStep(fold: SessionFold, { span, parent }: TreeRow, spend: Spend | undefined): OutlineStep {
  return defined({
    spanId: span.id,
    parentId: parent?.span.id ?? null,
    type: span.type,
    name: labelOf(span),
    status: shownStatus(span),
    startTime: formatTime(timeOf(span)),
    durationMs: elapsed(span.startTime, span.endTime),
    tokens: spend?.usage,
    cost: spend?.cost,
    unpricedCalls: spend?.unpriced_calls,
    replayed: span.replayed,
    preview: preview(parent ? (span.error ?? span.summary) : fold.state.profile.input, PREVIEW_LENGTH),
  })
}
