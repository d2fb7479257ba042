import { expect, test } from 'vitest'
import { Receiver } from 'ws'
import { textFrames } from '../../../shared/server/http/text-frames.js'

test('the ws library reads back texts on both sides of each size of header', () => {
  const texts = [0, 1, 125, 126, 65_535, 65_536].flatMap((bytes) => [
    'a'.repeat(bytes),
    `北😀${'a'.repeat(Math.max(0, bytes - 7))}`,
  ])
  const read = []
  const receiver = new Receiver({ allowSynchronousEvents: true }).on('message', (data) => read.push(String(data)))
  receiver.write(textFrames(texts))
  expect(read).toEqual(texts)
})
