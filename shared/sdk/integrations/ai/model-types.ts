import type { LanguageModel } from 'ai'

/** `ai` does not export the provider's types, so they are reached through its model type. */
export type Model = Extract<LanguageModel, { specificationVersion: 'v3' }>
export type CallOptions = Parameters<Model['doGenerate']>[0]
export type Generated = Awaited<ReturnType<Model['doGenerate']>>
export type Streamed = Awaited<ReturnType<Model['doStream']>>
export type StreamPart = Streamed['stream'] extends ReadableStream<infer Part> ? Part : never
