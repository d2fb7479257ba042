import { InvalidArgumentError, Option } from 'commander'

/** Parses an option's value as a whole number from `min` up. */
export function wholeNumber(min: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= min) return Number(text)
    throw new InvalidArgumentError(`It must be a whole number from ${min} up.`)
  }
}

/** Parses an option's value as a number. `advice` follows the error. */
export function finiteNumber(advice = ''): (text: string) => number {
  return (text) => {
    if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text)
    throw new InvalidArgumentError(`It must be a number. ${advice}`.trim())
  }
}

/** Splits `key=value` at the first sign. */
export function keyAndValue(text: string): [key: string, value: string] {
  const [, key, value] = /^([^=]+)=(.+)$/s.exec(text) ?? []
  if (key === undefined || value === undefined) throw new InvalidArgumentError('It must be key=value.')
  return [key, value]
}

/** Gathers the values of a flag that may be repeated. */
export function collect(value: string, all: string[] = []): string[] {
  return [...all, value]
}

function knownEncoding(label: string): string {
  try {
    return new TextDecoder(label).encoding
  } catch {
    throw new InvalidArgumentError('It must be an encoding such as windows-1252, gbk or shift_jis.')
  }
}

/** `--encoding`, for a command that reads files. */
export function encodingOption(): Option {
  const description = 'for files that are neither UTF-8 nor UTF-16, such as windows-1252'
  return new Option('--encoding <name>', description).argParser(knownEncoding)
}
