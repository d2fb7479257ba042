import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT, startStack } from '../../support/index.js'
import { describeInChromium, open, seriousViolations } from './browser.js'

describeInChromium('a project with no run', () => {
  test("shows each integration's example, with this server's address", async () => {
    const stack = await startStack()
    onTestFinished(() => stack.stop())
    const page = await open(stack.url)
    const picker = page.getByRole('combobox', { name: 'Framework' })
    await picker.focus()
    const shown = []
    for (const _ of await picker.locator('option').all()) {
      const code = await page.locator('[data-section="From your agent"] pre').innerText()
      expect(code).toContain(`createTracer({ url: '${stack.url}'`)
      shown.push(code.replace(`{ url: '${stack.url}' }`, '').replace(`url: '${stack.url}', `, ''))
      await page.keyboard.press('ArrowDown')
    }
    const frameworks = readdirSync(join(ROOT, 'examples/frameworks')).map((name) => `frameworks/${name}`)
    for (const file of [...frameworks, 'eko/run.ts', 'sdk/first-task.ts']) {
      expect(shown).toContain(readFileSync(join(ROOT, 'examples', file), 'utf8').trimEnd())
    }
    expect(await seriousViolations(page)).toEqual([])
  })
})
