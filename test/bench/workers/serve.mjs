/** Answers the benchmark's calls, and ends when the benchmark does. */
export function serve(functions) {
  process.on('disconnect', () => process.exit())
  process.on('message', async ({ name, args }) => {
    try {
      process.send({ result: await functions[name](...args) })
    } catch (error) {
      process.send({ error: error.stack })
    }
  })
  process.send('ready')
}

/** Milliseconds on a clock that all processes of a machine share. */
export const now = () => Number(process.hrtime.bigint()) / 1e6

/** Calls `emit` this many times at a steady pace. */
export async function paced(count, everyMs, emit) {
  const began = now()
  for (let n = 0; n < count; n++) {
    await new Promise((resolve) => setTimeout(resolve, began + n * everyMs - now()))
    emit(n)
  }
}
