import { SdkError } from './sdk-error.js'

/** The installed version of a framework, and those that an integration works with. */
export interface FrameworkVersion {
  /** The package's name. */
  name: string
  version: string
  /** Such as `6` or `1.5.1`. An older version is refused. */
  oldest: string
  /** Such as `7` or `0.20`, which covers all that start so. A newer version is reported to `onError`, and traced. */
  newest: string
}

/** Below zero if `version` is before `bound`, going by as many numbers as `bound` has. */
function compare(version: string, bound: string): number {
  const numbers = version.split('.').map((part) => Number.parseInt(part, 10))
  return bound.split('.').reduce((order, part, index) => order || (numbers[index] ?? 0) - Number(part), 0)
}

/** Throws for a version that is too old, and reports one that is too new. */
export function checkVersion(framework: FrameworkVersion, report: (error: Error) => void): void {
  const { name, version, oldest, newest } = framework
  const range = oldest === newest ? oldest : `${oldest} to ${newest}`
  const supported = `${name} ${version} is installed, and Tracewire supports ${name} ${range}.`
  if (compare(version, oldest) < 0) throw new SdkError('unsupported_version', `${supported} Upgrade ${name}.`)
  if (compare(version, newest) <= 0) return
  report(new SdkError('untested_version', `${supported} Calls that go unrecorded would run again in a replay.`))
}
