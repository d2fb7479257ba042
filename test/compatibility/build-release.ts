import { execFileSync, spawnSync } from 'node:child_process'
import { cachedPackage, compile, ROOT, SOURCES } from '../support/compile.js'

/** Version 0.1.0. */
export const RELEASE_COMMIT = 'e8a9790da1d7212e4f2ea8876558f37969a6289b'

/** False in a shallow clone, and in a copy without git. */
export const hasRelease = spawnSync('git', ['cat-file', '-e', RELEASE_COMMIT], { cwd: ROOT }).status === 0

/** The folder of the released package, built from its commit. It uses this checkout's dependencies. */
export function buildRelease() {
  return cachedPackage(`release-${RELEASE_COMMIT}`, (folder, scratch) => {
    const input = execFileSync('git', ['archive', RELEASE_COMMIT, ...SOURCES], { cwd: ROOT, maxBuffer: 2 ** 28 })
    execFileSync('tar', ['-xof', '-'], { cwd: scratch, input })
    compile(scratch, folder)
  })
}
