import { createDiamond } from './diamond.js'

const [options = '{}', hangAt] = process.argv.slice(2)
const hang = async (moment) => {
  if (moment === hangAt) await new Promise(() => console.log('hanging'))
}
const { tracer } = createDiamond(JSON.parse(options), { hang })
await tracer.worker.ready()
console.log('ready')
await tracer.worker.serve()
