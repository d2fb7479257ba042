// Fails unless every test in a Vitest JSON report ran and passed.
import { readFileSync } from 'node:fs'

const { testResults } = JSON.parse(readFileSync(process.argv[2], 'utf8'))
const tests = testResults.flatMap((file) => file.assertionResults)
const others = tests.filter(({ status }) => status !== 'passed')
for (const { status, fullName } of others) console.error(`${status}: ${fullName}`)
process.exitCode = tests.length > 0 && others.length === 0 ? 0 : 1
