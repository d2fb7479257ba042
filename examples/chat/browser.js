export function chat(server, sessionId, message, onText) {
  const source = new EventSource(`${server}/api/agent/chat/stream?${new URLSearchParams({ sessionId, message })}`)
  const on = (type, handle) => source.addEventListener(type, ({ data }) => handle(data && JSON.parse(data).data))
  return new Promise((resolve, reject) => {
    on('content_chunk', ({ content }) => onText(content))
    on('completed', ({ answer }) => resolve(answer))
    on('cancelled', ({ reason }) => reject(new Error(reason)))
    on('error', (error) => {
      // Without data, it is the browser's own event for a lost connection. It reconnects unless it was refused.
      if (error?.recoverable === false) reject(new Error(error.message))
      else if (source.readyState === EventSource.CLOSED) reject(new Error('The server refused the stream.'))
    })
  }).finally(() => source.close())
}
