// Sends a prompt and an ordinary log line as protobuf, and prints whatever the exporter complains of.
import { DiagConsoleLogger, DiagLogLevel, diag, ROOT_CONTEXT, trace } from '@opentelemetry/api'
import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-proto'
import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs'

diag.setLogger(new DiagConsoleLogger(), DiagLogLevel.WARN)
const [traceId, spanId] = process.argv.slice(2)
const provider = new LoggerProvider({ processors: [new BatchLogRecordProcessor({ exporter: new OTLPLogExporter() })] })
const logger = provider.getLogger('ferry')
const context = trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags: 1 })
logger.emit({ context, eventName: 'gen_ai.user.message', body: { content: 'Is the ferry late?' } })
logger.emit({ context, body: 'Connected to the database' })
await provider.shutdown()
