// Preloaded into every process that a test starts, so that a test run that dies leaves none behind.
const parent = process.ppid
setInterval(() => process.ppid !== parent && process.kill(process.pid, 'SIGKILL'), 500).unref()
