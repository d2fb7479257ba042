export const hasAsyncContext: boolean = false
