import { chromium } from 'playwright-core'
import { findOnPath } from '../../support/index.js'
import { buildConsole } from './build-console.js'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable']
const QUIET = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update']

/** `CHROMIUM_PATH`, or the first Chromium on the PATH. */
export const chromiumPath = process.env.CHROMIUM_PATH || NAMES.map((name) => findOnPath(name)).find(Boolean)

export const NO_CHROMIUM = 'Chromium was not found. Install it, or set CHROMIUM_PATH.'

/** Builds the console if need be, and starts a headless Chromium. */
export async function launchChromium() {
  if (!chromiumPath) throw new Error(NO_CHROMIUM)
  await buildConsole()
  return chromium.launch({ executablePath: chromiumPath, args: QUIET })
}
