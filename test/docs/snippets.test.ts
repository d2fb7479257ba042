import { expect, test } from 'vitest'
import { pages, read } from './pages.js'

// A snippet is marked by `<!-- example: examples/file.ts -->`, or `examples/file.ts#name` for a `// #region name`.
const MARKER = /<!-- example: (\S+?)(?:#(\S+))? -->\s*(?:(`{3,}).*\n([\s\S]*?)\n\3)?/g

const snippets = pages.flatMap((page) =>
  [...read(page).matchAll(MARKER)].map(([, file, region, , code]) => ({ page, file, region, code })),
)

function sourceOf(file, region) {
  const lines = read(file).trimEnd().split('\n')
  if (region === undefined) return lines.join('\n')
  const start = lines.findIndex((line) => line.trim().endsWith(`#region ${region}`))
  const end = lines.findIndex((line, at) => at > start && line.includes('#endregion'))
  if (start === -1 || end === -1) throw new Error(`${file} has no region "${region}"`)
  const indent = lines[start].search(/\S/)
  return lines
    .slice(start + 1, end)
    .map((line) => line.slice(indent))
    .join('\n')
    .trim()
}

test('the docs have marked snippets', () => {
  expect(snippets.length).toBeGreaterThan(0)
})

test.each(snippets)('$page shows $file as it is', ({ file, region, code }) => {
  expect(code).toBe(sourceOf(file, region))
})
