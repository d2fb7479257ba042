import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT } from '../support/spawn-script.js'
import { pages, read } from './pages.js'

const prose = (text) => text.replace(/^(`{3,}).*\n[\s\S]*?^\1$/gm, '')
const exists = (path) => existsSync(join(ROOT, path))

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page) {
  const headings = [...prose(read(page)).matchAll(/^#+ (.+)$/gm)].map(([, heading]) => heading.toLowerCase())
  const slugs = headings.map((heading) => heading.replace(/[^\p{L}\p{N} _-]/gu, '').replaceAll(' ', '-'))
  return slugs.map((slug, at) => {
    const repeats = slugs.slice(0, at).filter((earlier) => earlier === slug).length
    return repeats === 0 ? slug : `${slug}-${repeats}`
  })
}

function brokenLinks(page, text = read(page)) {
  const links = [...prose(text).matchAll(/\]\((?!\w+:)([^)\s]+)\)/g)].map(([, link]) => link)
  return links.filter((link) => {
    const [path, anchor] = link.split('#')
    const target = path === '' ? page : join(dirname(page), path)
    return !exists(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor))
  })
}

function rowsWithEmptyHeading(text) {
  const rows = [...prose(text).matchAll(/^(\|.*)\n\|[ :|-]+$/gm)].map(([, row]) => row)
  return rows.filter((row) => /(?<!\\)\|\s*\|/.test(row))
}

test('the checks find a missing page, a missing anchor and an empty heading', () => {
  const text = '[a](gone.md) [b](#gone) [c](docs/architecture.md#gone) [d](docs/architecture.md#layout)'
  expect(brokenLinks('README.md', text)).toEqual(['gone.md', '#gone', 'docs/architecture.md#gone'])
  expect(rowsWithEmptyHeading('| A | |\n| --- | --- |\n\n| A | B |\n| --- | --- |\n| a | |')).toEqual(['| A | |'])
})

test.each(pages)('%s has no broken link', (page) => {
  expect(brokenLinks(page)).toEqual([])
})

test.each(pages)('%s gives every table column a heading', (page) => {
  expect(rowsWithEmptyHeading(read(page))).toEqual([])
})

test('the files and folders that the architecture page names exist', () => {
  const named = read('docs/architecture.md').match(/(?<=`)(?:shared|functions|infra|test)\/[\w./-]*(?=`)/g)
  expect(named.length).toBeGreaterThan(20)
  expect(named.filter((path) => !exists(path))).toEqual([])
})
