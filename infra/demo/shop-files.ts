import { mkdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

const MINUTES = 30
const REQUESTS_PER_MINUTE = 20
/** The minute at which the bad release goes out. */
const RELEASE_MINUTE = 14

const two = (value: number): string => String(value).padStart(2, '0')

export interface Deploy {
  time: string
  service: string
  version: string
  previous: string
  change: string
}

const DEPLOYS: Deploy[] = [
  { time: '08:41', service: 'search', version: '5.2.1', previous: '5.2.0', change: 'Update the synonym list' },
  {
    time: `09:${RELEASE_MINUTE}`,
    service: 'checkout',
    version: '2.14.0',
    previous: '2.13.4',
    change: 'Cut the database pool from 40 to 8 connections',
  },
]

/** Half an hour of a made-up shop's traffic. It is the same every time, so that two runs can be compared. */
function traffic(): { requests: string[]; log: string[] } {
  const requests = ['time,service,duration_ms']
  const log: string[] = []
  for (let n = 0; n < MINUTES * REQUESTS_PER_MINUTE; n++) {
    const minute = Math.floor(n / REQUESTS_PER_MINUTE)
    const time = `09:${two(minute)}:${two((n % REQUESTS_PER_MINUTE) * 3)}`
    const service = n % 4 === 3 ? 'search' : 'checkout'
    const spread = (n * 37) % 101
    const starved = service === 'checkout' && minute >= RELEASE_MINUTE && spread > 70
    requests.push(`${time},${service},${90 + spread * 2 + (starved ? spread * 24 : 0)}`)
    if (starved && spread > 80) log.push(`${time} ERROR ${service} timed out waiting for a database connection`)
    else if (n % 97 === 0) log.push(`${time} ERROR ${service} card declined by issuer`)
    else log.push(`${time} INFO ${service} request served`)
  }
  return { requests, log }
}

/** Writes the files that the demo's tools read and change. */
export async function writeShopFiles(folder: string): Promise<void> {
  const { requests, log } = traffic()
  await mkdir(folder, { recursive: true })
  await writeFile(join(folder, 'deploys.json'), JSON.stringify(DEPLOYS, null, 2))
  await writeFile(join(folder, 'requests.csv'), `${requests.join('\n')}\n`)
  await writeFile(join(folder, 'shop.log'), `${log.join('\n')}\n`)
}
