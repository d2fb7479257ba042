/** Stands in the built page wherever the response's nonce belongs. */
export const NONCE_SLOT = '__CSP_NONCE__'

/** Stands in the built page where server-rendered content belongs. */
export const CONTENT_SLOT = '<!--content-->'

/** The built page's title element, which a server-rendered page replaces. */
export const TITLE_SLOT = '<title>Tracewire</title>'

/** The built page's text after which the sub-path belongs. */
export const BASE_PATH_SLOT = '<meta name="base-path" content="'
