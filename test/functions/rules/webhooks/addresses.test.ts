import { expect, test } from 'vitest'
import { AddressPolicy, RefusedAddress } from '../../../../functions/rules/webhooks/addresses.js'
import { settingsSchema } from '../../../../shared/runtime/settings.js'

const refuses = (host, allowed = []) => new AddressPolicy(allowed).refuses(new URL(`http://${host}/`))

/** What a socket would be given for a name that a stub resolves to these addresses. */
function lookUp(addresses, allowed = []) {
  const resolve = async () => addresses.map((address) => ({ address, family: address.includes(':') ? 6 : 4 }))
  const lookup = new AddressPolicy(allowed, resolve).lookupFor(new URL('https://hooks.test/'))
  return new Promise((done) => lookup('hooks.test', { all: true }, (error, found) => done(error ?? found)))
}

test('refuses loopback and private addresses, however they are spelt', () => {
  const four = ['127.0.0.1', '127.1', '2130706433', '0x7f.1', '0.0.0.0', '10.1.2.3', '172.31.0.1', '192.168.1.1']
  const six = ['[::1]', '[::]', '[::ffff:10.0.0.1]', '[64:ff9b::10.0.0.1]', '[fd00::1]', '[fe80::1]', '[ff02::1]']
  const others = ['169.254.1.1', '100.64.0.1', '224.0.0.1', '255.255.255.255']
  expect([...four, ...six, ...others].filter((host) => !refuses(host))).toEqual([])
})

test('lets public addresses through', () => {
  const hosts = ['203.0.113.7', '172.32.0.1', '[2001:db8::1]', '[::ffff:203.0.113.7]', '[64:ff9b::203.0.113.7]']
  expect(hosts.filter((host) => refuses(host))).toEqual([])
})

test('allows what the operator lists, and no more', () => {
  const allowed = ['10.1.0.0/16', '::1', '127.0.0.1:9000']
  expect(['10.1.2.3', '[::1]', '127.0.0.1:9000'].filter((host) => refuses(host, allowed))).toEqual([])
  expect(['10.2.0.1', '127.0.0.1', '127.0.0.1:9001'].filter((host) => !refuses(host, allowed))).toEqual([])
})

test('judges a name by what it resolves to', async () => {
  expect(await lookUp(['10.0.0.1', '::1'])).toBeInstanceOf(RefusedAddress)
  expect(await lookUp(['10.0.0.1', '203.0.113.7'])).toEqual([{ address: '203.0.113.7', family: 4 }])
  for (const entry of ['Hooks.test', 'hooks.test:443', '10.0.0.0/8']) {
    expect(await lookUp(['10.0.0.1'], [entry])).toEqual([{ address: '10.0.0.1', family: 4 }])
  }
})

test('the setting refuses an entry that would never match', () => {
  const parse = (webhookAllow) => settingsSchema.safeParse({ webhookAllow })
  expect(parse('localhost, 10.0.0.0/8,::1,[::1]:80').data.webhookAllow).toHaveLength(4)
  for (const entry of ['http://localhost', '10.0.0.0/40', '*'])
    expect(parse(entry).error.message).toContain('host:port')
})
