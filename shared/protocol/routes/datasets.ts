import { z } from 'zod'
import { sessionIdSchema } from '../../model/events/message.js'
import { defineRoute } from './route.js'

export const MAX_DATASET_ITEMS = 10_000
/** Of an item's input and expected output together, as JSON. */
export const MAX_ITEM_LENGTH = 256 * 1024
export const MAX_ITEMS_AT_ONCE = 1000

/** A name that a person gives. */
export const givenNameSchema = z
  .string({ error: (issue) => (issue.input === undefined ? 'is required' : 'must be text') })
  .min(1, 'must not be empty')
  .max(200)
  .regex(/^[^\p{Cc}\p{Cs}]*$/u, 'must not hold control characters')

/** The query of a list that comes in pages. */
export const pageQuery = z.object({
  limit: z.coerce.number().int().min(1).max(200).default(100),
  offset: z.coerce.number().int().min(0).max(1e9).default(0),
})

export const newItemSchema = z.strictObject({
  sessionId: sessionIdSchema.optional().describe('A finished run. The item keeps a copy of its recording.'),
  input: z.unknown().optional().describe('In place of a run: what the agent is started with.'),
  expected: z.unknown().optional().describe('Given to scorers.'),
  agent: givenNameSchema.optional().describe('With input: the name given to tracer.agent.'),
  app: givenNameSchema.optional().describe('With input: the app whose worker has the agent.'),
})

/** A run or an input, to be added to a dataset. */
export type NewDatasetItem = z.infer<typeof newItemSchema>

const givesOne = (...choices: unknown[]): boolean => choices.filter((choice) => choice !== undefined).length === 1

const datasetItemSchema = z.object({
  id: z.string(),
  sessionId: z.string().optional().describe('The run that it was made from, which may since have been deleted.'),
  recordingId: z.string().optional().describe("The session that holds the item's copy of that run."),
  input: z.unknown().optional(),
  expected: z.unknown().optional(),
  agent: z.string().optional(),
  app: z.string().optional(),
  createdAt: z.string(),
})
export type DatasetItem = z.infer<typeof datasetItemSchema>

const datasetSchema = z.object({ name: z.string(), items: z.number(), createdAt: z.string() })
export type Dataset = z.infer<typeof datasetSchema>

const params = z.object({ name: givenNameSchema })

export const listDatasets = defineRoute({
  method: 'get',
  path: '/api/datasets',
  summary: 'List the datasets by name',
  access: 'read',
  response: z.object({ datasets: z.array(datasetSchema) }),
})

export const addDatasetItems = defineRoute({
  method: 'post',
  path: '/api/datasets/:name/items',
  summary: 'Add runs or inputs to a dataset. The first item makes it, and the same item again adds nothing',
  access: { all: ['read', 'control'] },
  params,
  largeBody: true,
  body: newItemSchema
    .extend({
      items: z
        .array(newItemSchema.refine(({ sessionId, input }) => givesOne(sessionId, input), 'give sessionId or input'))
        .min(1)
        .max(MAX_ITEMS_AT_ONCE)
        .optional()
        .describe('Several at once. The other fields are then their defaults.'),
    })
    .refine(({ sessionId, input, items }) => givesOne(sessionId, input, items), 'give sessionId, input or items'),
  response: z.object({
    ids: z.array(z.string()).describe('Of the items that were not refused, in order.'),
    added: z.number().describe('How many were new.'),
    refused: z
      .array(z.object({ index: z.number(), code: z.string(), error: z.string() }))
      .describe('Of `items`. A single item that is refused is an error.'),
  }),
  status: 201,
})

export const listDatasetItems = defineRoute({
  method: 'get',
  path: '/api/datasets/:name/items',
  summary: "List a dataset's items, oldest first",
  access: 'read',
  params,
  query: pageQuery,
  response: z.object({ items: z.array(datasetItemSchema), total: z.number() }),
})

export const deleteDatasetItem = defineRoute({
  method: 'delete',
  path: '/api/datasets/:name/items/:itemId',
  summary: 'Delete an item, with its recording and its results and runs in every experiment',
  access: 'control',
  params: params.extend({ itemId: givenNameSchema }),
  status: 204,
})

export const deleteDataset = defineRoute({
  method: 'delete',
  path: '/api/datasets/:name',
  summary: 'Delete a dataset, with its items and experiments',
  access: 'control',
  params,
  status: 204,
})

export const datasetRoutes = [listDatasets, addDatasetItems, listDatasetItems, deleteDatasetItem, deleteDataset]
