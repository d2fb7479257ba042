import { createTracer } from 'tracewire/sdk'

export async function readPage(url) {
  const tracer = createTracer({ url, app: 'reader' })
  const reader = tracer.agent('reader', async (task) => {
    const title = await task.tool({ name: 'read_title', readOnly: true }, () => document.title)
    await task.tool({ name: 'bookmark', args: { title } }, () => localStorage.setItem('bookmark', title))
    return `Bookmarked ${title}`
  })
  const { taskId } = await reader.run('Bookmark this page')
  await tracer.shutdown()
  return taskId
}
