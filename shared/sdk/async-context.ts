/** Whether the current task is still known after an `await`. It is false in the browser build. */
export const hasAsyncContext: boolean = true
