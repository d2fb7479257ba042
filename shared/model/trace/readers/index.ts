import { otlpVocabulary } from '../otlp/vocabulary.js'
import type { Reader } from '../session-state.js'
import { callbackVocabulary } from './callback.js'
import { chatVocabulary } from './chat.js'
import { jobVocabulary } from './job.js'
import { reportVocabulary } from './reports.js'

const VOCABULARIES = [callbackVocabulary, jobVocabulary, chatVocabulary, reportVocabulary, otlpVocabulary]

/** The reader of each event type. An event of any other type is counted and changes no span. */
export const READERS: ReadonlyMap<string, Reader> = new Map(VOCABULARIES.flatMap(Object.entries))
