import { clientLoop, DIALECTS } from './client-loop.js'

export default clientLoop(DIALECTS.responses)
