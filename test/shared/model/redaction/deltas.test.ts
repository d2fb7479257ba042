import fc from 'fast-check'
import { expect, it } from 'vitest'
import { hideCredentials } from '../../../../shared/model/redaction/credentials.js'
import { DeltaFilter } from '../../../../shared/sdk/serialise/delta-filter.js'
import { Redactor } from '../../../../shared/sdk/serialise/redactor.js'
import { isLeft, MADE_UP } from './made-up-secrets.js'

function streamed(text, size) {
  const filter = new DeltaFilter(new Redactor())
  const pieces = text.match(new RegExp(`.{1,${size}}`, 'gs'))
  return pieces.map((piece) => filter.add(piece)).join('') + filter.flush()
}

it.each(Object.keys(MADE_UP))('hides in pieces the %s that it hides whole', (kind) => {
  const samples = fc.sample(MADE_UP[kind], { seed: 4, numRuns: 200 })
  const hiddenWhole = samples.filter(({ secret, text }) => !isLeft(secret, hideCredentials(text)))
  expect(hiddenWhole.length).toBeGreaterThan(190)
  expect(hiddenWhole.filter(({ secret, text }, n) => isLeft(secret, streamed(text, 1 + (n % 7))))).toEqual([])
})

it('leaves shapes alone if they are switched off, and still applies own rules', () => {
  expect(new Redactor([/\d{4}/], false).text('password=hunter2 1234')).toBe('password=hunter2 [REDACTED]')
})

it('passes code on whole, wherever its pieces end', () => {
  const code =
    `db = connect(user=user, password=password)\nprompt = input("Password: ")\nurl = "https://a.example/?key=name"
<div class="task-0123456789abcdef0123456789 sk-fading-circle-wrapper">\nf(api_key=key,\n    password=given\n)\n`.repeat(
      3,
    )
  for (const size of [1, 2, 3, 5, 8]) expect(streamed(code, size)).toBe(code)
})
