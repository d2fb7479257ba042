import { aiSdk } from './ai-sdk.js'
import { claudeCode } from './claude-code.js'
import type { Emitter } from './emitter.js'
import { langfuse } from './langfuse.js'
import { langSmith } from './langsmith.js'
import { mastra } from './mastra.js'
import { mlflow } from './mlflow.js'
import { springAi } from './spring-ai.js'

/**
 * One span can have the marks of several, as when Langfuse exports the AI SDK's spans. The later one then counts.
 * The AI SDK is last because processors that translate its spans mark the wrappers as model calls too.
 */
export const EMITTERS: readonly Emitter[] = [langSmith, mlflow, springAi, mastra, claudeCode, langfuse, aiSdk]
