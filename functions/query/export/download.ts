import { streamBody } from '../../../shared/server/http/send-json.js'

const MAX_NAME_LENGTH = 80

/** A session's id can be any text, and a file name in a header cannot. */
function disposition(name: string, extension: string): string {
  const safe = [...name.replace(/[^\p{L}\p{N}_-]+/gu, '_')].slice(0, MAX_NAME_LENGTH).join('')
  const ascii = safe.replace(/[^\w-]+/g, '_')
  const header = `attachment; filename="tracewire-${ascii}.${extension}"`
  return ascii === safe ? header : `${header}; filename*=UTF-8''tracewire-${encodeURIComponent(safe)}.${extension}`
}

/** Sends pieces as a file, each made only when the client has taken the last. */
export async function download(
  pieces: AsyncGenerator<string>,
  file: { name: string; extension: string; type: string },
): Promise<Response> {
  const headers = {
    'Content-Type': `${file.type}; charset=utf-8`,
    'Content-Disposition': disposition(file.name, file.extension),
    'X-Content-Type-Options': 'nosniff',
    'X-Accel-Buffering': 'no',
  }
  return new Response(await streamBody(pieces), { headers })
}
