import { Refused } from './rpc/rpc-transport.js'

/** Awaits a module that imports `nats`, which `tracewire-sdk` does not install. */
export async function withNats<Module>(loading: Promise<Module>): Promise<Module> {
  try {
    return await loading
  } catch (error) {
    if (!/Cannot find (package|module) 'nats'/.test(String(error))) throw error
    throw new Refused('nats_missing', 'natsUrl needs the package "nats". Run "npm install nats@2", or use url instead.')
  }
}
