/** The sub-path under which the server is reached, or the empty text. The server writes it into the page. */
export const BASE_PATH = globalThis.document?.querySelector<HTMLMetaElement>('meta[name="base-path"]')?.content ?? ''

/** The server's address, without a closing slash. */
export const serverUrl = (): string => location.origin + BASE_PATH
