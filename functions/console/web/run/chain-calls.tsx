import type { ReactNode } from 'react'
import type { ModelCall, ToolCall } from '../../../../shared/model/trace/chain-schema.js'
import { shownStatus } from '../../../../shared/model/trace/span.js'
import { oneLine, unwrapResult } from '../content/values.js'
import { formatCount, formatDuration } from '../format/quantities.js'
import { type Column, DataTable } from '../lists/data-table.js'
import { setParams } from '../navigation/use-params.js'
import { Status, Tag } from '../states/status.js'

const count = (value?: number): ReactNode => value !== undefined && formatCount(value)
const duration = (ms?: number): ReactNode => ms !== undefined && formatDuration(ms)

function callColumns<Call extends ModelCall | ToolCall>(title: string, nameOf: (call: Call) => string): Column<Call>[] {
  const open = (call: Call) => (): void =>
    setParams({ tab: undefined, at: undefined, step: call.spanId }, { push: true })
  return [
    {
      title,
      cell: (call) => (
        <button type="button" className="more" onClick={open(call)}>
          {call.sequence}. {nameOf(call)}
        </button>
      ),
    },
    {
      title: 'Status',
      cell: (call) => (call.replayed ? <Tag tone="busy">injected</Tag> : <Status status={shownStatus(call)} />),
    },
  ]
}

const MODEL_COLUMNS: Column<ModelCall>[] = [
  ...callColumns<ModelCall>('Model', (call) => call.model ?? 'Model call'),
  { title: 'Provider', cell: (call) => call.provider },
  { title: 'In', figure: true, cell: (call) => count(call.inputTokens) },
  { title: 'Cached', figure: true, cell: (call) => count(call.cacheReadTokens) },
  { title: 'Out', figure: true, cell: (call) => count(call.outputTokens) },
  { title: 'First token', figure: true, cell: (call) => duration(call.firstTokenTime) },
  { title: 'Time', figure: true, cell: (call) => duration(call.executionTime) },
  {
    title: 'Cost',
    figure: true,
    cell: (call) =>
      call.totalCost ? `${call.totalCost} ${call.currency}` : call.success && !call.replayed && 'unpriced',
  },
  { title: 'Prices from', cell: (call) => call.priceSource },
]

const TOOL_COLUMNS: Column<ToolCall>[] = [
  ...callColumns<ToolCall>('Tool', (call) => call.toolName ?? 'Tool call'),
  { title: 'MCP server', cell: (call) => oneLine(call.mcpServerName) },
  { title: 'Arguments', cell: (call) => <span className="mono">{oneLine(call.requestArguments, 60)}</span> },
  {
    title: 'Result',
    cell: (call) => <span className="mono">{oneLine(call.errorMessage ?? unwrapResult(call.response), 60)}</span>,
  },
  { title: 'Time', figure: true, cell: (call) => duration(call.executionTime) },
]

/** A chain's model calls, each leading to its step. */
export function ModelCalls({ calls }: { calls: ModelCall[] }): ReactNode {
  return <DataTable label="Model calls" rows={calls} columns={MODEL_COLUMNS} />
}

/** A chain's tool calls, each leading to its step. */
export function ToolCalls({ calls }: { calls: ToolCall[] }): ReactNode {
  return <DataTable label="Tool calls" rows={calls} columns={TOOL_COLUMNS} />
}
