import { appendFile, readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { z } from 'zod'
import type { ToolOptions } from '../../shared/sdk/api/calls.js'
import type { Deploy } from './shop-files.js'

/** A tool, in no framework's form. */
export interface ShopTool<Args = unknown> extends Pick<ToolOptions, 'readOnly' | 'riskLevel'> {
  name: string
  description: string
  args: z.ZodType<Args>
  run(args: Args): Promise<object>
}

/** Gives `run` the type of its arguments. */
const tool = <Args>(spec: ShopTool<Args>): ShopTool => spec

function percentiles(durations: number[]): object {
  const sorted = durations.toSorted((a, b) => a - b)
  const at = (share: number): number | undefined => sorted[Math.ceil(sorted.length * share) - 1]
  return { requests: sorted.length, p50: at(0.5), p95: at(0.95) }
}

const service = z.string().describe('The name of a service, such as checkout')
const time = z.string().describe('A time of day, as HH:MM')

type ShopTools = Record<
  'listDeploys' | 'searchLogs' | 'measureLatency' | 'writeReport' | 'postStatus' | 'rollBack',
  ShopTool
>

/** The demo's tools. They touch only the files in `folder`. */
export function shopTools(folder: string): ShopTools {
  const read = (file: string): Promise<string> => readFile(join(folder, file), 'utf8')
  const lines = async (file: string): Promise<string[]> => (await read(file)).trim().split('\n')
  const deploys = async (): Promise<Deploy[]> => JSON.parse(await read('deploys.json'))
  return {
    listDeploys: tool({
      name: 'list_deploys',
      description: "List today's deploys of a service, oldest first",
      args: z.object({ service }),
      readOnly: true,
      run: async (args) => (await deploys()).filter((deploy) => deploy.service === args.service),
    }),
    searchLogs: tool({
      name: 'search_logs',
      description: "Count a service's errors since a time, by message, most frequent first",
      args: z.object({ service, since: time }),
      readOnly: true,
      async run(args) {
        const counts = new Map<string, number>()
        for (const line of await lines('shop.log')) {
          const [at = '', level, name, ...words] = line.split(' ')
          const message = words.join(' ')
          if (level !== 'ERROR' || name !== args.service || at < args.since) continue
          counts.set(message, (counts.get(message) ?? 0) + 1)
        }
        return [...counts].map(([message, count]) => ({ message, count })).sort((a, b) => b.count - a.count)
      },
    }),
    measureLatency: tool({
      name: 'measure_latency',
      description: "A service's latency percentiles in milliseconds, before and after a time",
      args: z.object({ service, split: time }),
      readOnly: true,
      async run(args) {
        const rows = (await lines('requests.csv')).map((row) => row.split(',')).filter((row) => row[1] === args.service)
        const side = (after: boolean): object =>
          percentiles(rows.filter(([at = '']) => at >= args.split === after).map((row) => Number(row[2])))
        return { before: side(false), after: side(true) }
      },
    }),
    writeReport: tool({
      name: 'write_report',
      description: 'Add an entry to the incident log',
      args: z.object({ title: z.string(), body: z.string() }),
      async run({ title, body }) {
        await appendFile(join(folder, 'incidents.md'), `## ${title}\n\n${body}\n\n`)
        return { savedTo: 'incidents.md' }
      },
    }),
    postStatus: tool({
      name: 'post_status',
      description: 'Post a line on the status page',
      args: z.object({ message: z.string() }),
      async run({ message }) {
        await appendFile(join(folder, 'status.txt'), `${message}\n`)
        return { posted: true }
      },
    }),
    rollBack: tool({
      name: 'roll_back',
      description: 'Put an earlier version of a service back in production',
      args: z.object({ service, version: z.string() }),
      riskLevel: 'high',
      async run(args) {
        const all = await deploys()
        const live = all.findLast((deploy) => deploy.service === args.service)
        if (!live) throw new Error(`There is no service named ${args.service}`)
        all.push({ time: '09:32', ...args, previous: live.version, change: `Roll back ${live.version}` })
        await writeFile(join(folder, 'deploys.json'), JSON.stringify(all, null, 2))
        return { ...args, replaced: live.version }
      },
    }),
  }
}
