import { lookup } from 'node:dns/promises'
import { BlockList, isIP, type LookupFunction } from 'node:net'

/** Loopback, private, link-local, shared, multicast and reserved ranges. IPv4 ones also match in their IPv6 form. */
const NOT_PUBLIC = toBlockList([
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.0.0.0/24',
  '192.168.0.0/16',
  '198.18.0.0/15',
  '224.0.0.0/3',
  '::/96',
  '64:ff9b:1::/48',
  '2001::/32',
  '2002::/16',
  'fc00::/7',
  'fe80::/9',
  'ff00::/8',
])

type Resolver = (hostname: string) => Promise<{ address: string; family: number }[]>

/** A receiver that the operator has not allowed. The message names no part of its URL. */
export class RefusedAddress extends Error {
  constructor() {
    super('The address is loopback or private, and TRACEWIRE_WEBHOOK_ALLOW does not list it.')
  }
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4'
}

function withoutBrackets(host: string): string {
  return host.replace(/^\[(.*)\]$/, '$1')
}

/** The addresses and ranges among the entries. */
function toBlockList(entries: readonly string[]): BlockList {
  const list = new BlockList()
  for (const entry of entries) {
    const [address = '', prefix] = withoutBrackets(entry).split('/')
    if (!isIP(address)) continue
    if (prefix === undefined) list.addAddress(address, familyOf(address))
    else list.addSubnet(address, Number(prefix), familyOf(address))
    // A NAT64 gateway reaches the same IPv4 addresses under this prefix.
    if (isIP(address) === 4) list.addSubnet(`64:ff9b::${address}`, 96 + Number(prefix ?? 32), 'ipv6')
  }
  return list
}

/** Where a webhook may go: any public address, and the hosts, addresses and ranges that the operator lists. */
export class AddressPolicy {
  private readonly names: Set<string>
  private readonly addresses: BlockList

  constructor(
    allowed: readonly string[],
    private readonly resolve: Resolver = (hostname) => lookup(hostname, { all: true }),
  ) {
    this.names = new Set(allowed.map((entry) => entry.toLowerCase()))
    this.addresses = toBlockList(allowed)
  }

  /** Whether the URL has a refused IP address for its host. A name is judged by `lookupFor`. */
  refuses(url: URL): boolean {
    const host = withoutBrackets(url.hostname)
    return isIP(host) !== 0 && !this.permits(url, host)
  }

  /** Resolves a name for a socket, so that the addresses that are checked are those that it connects to. */
  lookupFor(url: URL): LookupFunction {
    return (hostname, { all }, done) => {
      this.resolve(hostname).then(
        (found) => {
          const permitted = found.filter(({ address }) => this.permits(url, address))
          const [first] = permitted
          if (!first) done(new RefusedAddress(), '')
          else if (all) done(null, permitted)
          else done(null, first.address, first.family)
        },
        (error: Error) => done(error, ''),
      )
    }
  }

  private permits({ hostname, port, protocol }: URL, address: string): boolean {
    const withPort = `${hostname}:${port || (protocol === 'https:' ? 443 : 80)}`
    if (this.names.has(hostname) || this.names.has(withPort)) return true
    return !NOT_PUBLIC.check(address, familyOf(address)) || this.addresses.check(address, familyOf(address))
  }
}
