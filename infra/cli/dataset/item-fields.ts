import type { NewDatasetItem } from '../../../shared/protocol/routes/datasets.js'
import type { Problem } from '../import/entry.js'

export type Field = keyof NewDatasetItem
export type ItemEntry = { line: number; item: NewDatasetItem } | Problem

/** The names under which a file has the input and the expected output, where they are not the usual ones. */
export interface FieldNames {
  inputField?: string
  expectedField?: string
}

const spelling = (name: string): string =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s\p{Cf}_-]/gu, '')

/** Tells which field of an item a column or a key is, whatever its case and spacing. */
export class ItemFields {
  /** The names that are no field. */
  readonly ignored = new Set<string>()
  readonly #byName: Map<string, Field>

  constructor(private readonly names: FieldNames) {
    const { inputField, expectedField } = names
    const spellings: [Field, string[]][] = [
      ['agent', ['agent']],
      ['app', ['app']],
      ['sessionId', ['sessionId']],
      ['input', inputField ? [inputField] : ['input', 'inputs']],
      ['expected', expectedField ? [expectedField] : ['expected', 'expectedOutput']],
    ]
    this.#byName = new Map(spellings.flatMap(([field, all]) => all.map((name) => [spelling(name), field])))
  }

  get advice(): string {
    return `${JSON.stringify(this.names.inputField ?? 'input')} or "sessionId". Name another with --input-field`
  }

  fieldOf(name: string): Field | undefined {
    return this.#byName.get(spelling(name))
  }

  /** A record that has both an input and a session, as a listing of a dataset does, is read as its input. */
  toEntry(line: number, values: [name: string, value: unknown][]): ItemEntry {
    const item: Record<string, unknown> = {}
    for (const [name, value] of values) {
      const field = this.fieldOf(name)
      if (!field) this.ignored.add(name)
      else if (field in item) return { line, error: `the ${field} is given twice` }
      else if (value !== null) item[field] = field === 'input' || field === 'expected' ? value : String(value)
    }
    if (item.input !== undefined) return { line, item: { ...item, sessionId: undefined } }
    return item.sessionId === undefined ? { line, error: `there is no ${this.advice}` } : { line, item }
  }
}
