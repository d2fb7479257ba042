// Runs before every unit test file. Embedded NATS and Postgres are stopped here too, since they listen to find a port.
import { Server } from 'node:net'

Server.prototype.listen = () => {
  throw new Error('A unit test may not start a server. Import test/support/index.js to make it an integration test.')
}
