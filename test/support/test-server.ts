import { signalProcess } from '../../infra/embedded/process-identity.js'
import type { TetheredProcess } from '../../infra/embedded/tethered-process.js'

/** A real server that a test can take away and bring back, on the same port and data. */
export class TestServer {
  private child: TetheredProcess | undefined

  constructor(
    readonly url: string,
    readonly port: number,
    readonly folder: string,
    private readonly launch: () => Promise<TetheredProcess>,
  ) {}

  get pid() {
    return this.child?.pid
  }

  /** Does nothing if it runs. */
  async start() {
    this.child ??= await this.launch()
    return this
  }

  /** A clean shutdown. */
  async stop() {
    const child = this.child
    this.child = undefined
    await child?.stop()
  }

  /** `kill -9`. */
  async kill() {
    this.signal('SIGKILL')
    await this.stop()
  }

  async restart() {
    await this.stop()
    await this.start()
  }

  /** SIGSTOP and SIGCONT freeze and thaw it. For Postgres that is only the process that takes new connections. */
  signal(signal: NodeJS.Signals) {
    if (this.child) signalProcess(this.child.pid, signal)
  }
}
