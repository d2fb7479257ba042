import { refuse } from './refuse.js'

export const NatsRpc = refuse('The option natsUrl', 'a NATS client')
