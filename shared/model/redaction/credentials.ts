import { ASSIGNMENT, hideAssignments } from './assignments.js'
import { Hint } from './hint.js'
import { isPlaceholder, isWords, looksGenerated, REDACTED } from './values.js'

export { isSecretHeader, isSecretKey } from './names.js'
export { REDACTED }

/** How the keys of well-known providers begin. */
const KEY_PREFIXES = 'sk-|[sr]k_(?:live|test)_|gh[pousr]_|github_pat_|glpat-|xox[abprs]-|hf_|gsk_|AIza|tw_'
/** These also begin the names of models and variables, so a long run of letters and digits has to follow. */
const WEAK_PREFIXES = '(?:xai|pplx|csk|nvapi|tvly|pypi|xapp|GOCSPX)-|(?:r8|npm|whsec|lsv2|pcsk)_'

/** In JSON, a URL or a terminal's output, what ends a word may itself end in a letter or a digit. */
const WORD_START = '(?:(?<![\\w+-])|(?<=\\\\[nrt]|\\\\u00[\\da-f]{2}|%[\\dA-F]{2}|\\[[\\d;]{1,8}m))'
const PEM_START = '-----BEGIN [A-Z ]{0,20}PRIVATE KEY(?: BLOCK)?-----'

/** Hides what follows the pattern's first group, if `isSecret` agrees. No pattern rescans what it has failed on. */
function shape(pattern: RegExp, isSecret: (value: string) => boolean = () => true): (text: string) => string {
  const hide = (match: string, kept: string): string => (isSecret(match.slice(kept.length)) ? kept + REDACTED : match)
  return (text) => text.replace(pattern, hide)
}

const PEM = new RegExp(`${PEM_START}[^-]{0,16384}(?:-(?!----)[^-]{0,16384}){0,20}(?:-----END [A-Z ]{0,31}-----)?`, 'g')
const ESCAPE_OR_BASE64 = /\\+(?:u[\da-f]{4}|.)|[A-Za-z\d+/=]{16,}/g

/** A whole key goes with its markers. One that is cut short or spread over several strings loses its lines alone. */
function hidePrivateKey(block: string): string {
  const hidden = block.replace(ESCAPE_OR_BASE64, (run) => (looksGenerated(run) && run[0] !== '\\' ? REDACTED : run))
  return hidden !== block && block.endsWith('-----') && !/["'`]/.test(block) ? REDACTED : hidden
}

/** Shapes are tried only on a text in which their hint is found. */
const FAMILIES = [
  {
    hint: new Hint(
      '-_IJB',
      `(?<=[-_])(?=[\\w-]{16})(?<=${KEY_PREFIXES}|${WEAK_PREFIXES})|(?<=A[KS]I|eyJ)|(?<=AI)za|(?<=B)(?:earer |EGIN )`,
    ),
    shapes: [
      (text: string) => text.replace(PEM, hidePrivateKey),
      shape(
        new RegExp(
          `()(?=${KEY_PREFIXES}|${WEAK_PREFIXES})${WORD_START}(?:sk-|(?:${KEY_PREFIXES})(?=[\\w-]{0,64}[\\dA-Z])|(?:${WEAK_PREFIXES})(?=[\\w-]{0,40}[A-Za-z\\d]{20}))[\\w-]{16,}`,
          'g',
        ),
        (key) => !isWords(key),
      ),
      shape(new RegExp(`()A[KS]IA(?<=${WORD_START}....)[0-9A-Z]{16}\\b`, 'g')),
      shape(new RegExp(`()eyJ(?<=${WORD_START}...)[\\w-]{8,}\\.eyJ[\\w-]{8,}\\.[\\w-]*`, 'g')),
      shape(/(\bBearer )(?=[\w.~+/-]{0,64}[\d_-]|\w{20})[\w.~+/=-]{8,}/g, (token) => !isPlaceholder(token)),
    ],
  },
  {
    hint: new Hint('/', '(?<=://)'),
    shapes: [
      shape(/(:\/\/[^\s:/@"'\\]{0,256}:)[^\s/"'\\]{1,256}(?=@)/g, (password) => !isPlaceholder(password)),
      shape(/([?&](?:token|key|sig)=)[\w.~%+/=-]{16,}/gi, (token) => !isWords(token) && !isPlaceholder(token)),
    ],
  },
  {
    hint: new Hint(
      ':=',
      `(?<=(?:key|token|secret|pass(?:w(?:or)?d|phrase)?|pwd|authorization)[\\\\"'\\] ]{0,16}[:=])`,
      'i',
    ),
    shapes: [hideAssignments],
  },
]
const DATA_URL = /^data:[\w/+.=;-]{0,100};base64,[A-Za-z0-9+/=]*$/

/** The text with everything hidden that has the shape of a credential. JSON stays valid. */
export function hideCredentials(text: string): string {
  if (text.length < 8 || (text.startsWith('data:') && DATA_URL.test(text))) return text
  let hidden = text
  for (const { hint, shapes } of FAMILIES) if (hint.isIn(hidden)) for (const hide of shapes) hidden = hide(hidden)
  return hidden
}

const UNFINISHED = [
  new RegExp(`${WORD_START}(?:${KEY_PREFIXES}|${WEAK_PREFIXES}|A[KS]IA|eyJ|Bearer )[\\w.~+/=-]*$`),
  /-----BEGIN (?![\s\S]*-----END [A-Z ]*-----)|:\/\/[^\s/"']*$|[?&](?:token|key|sig)=\S*$/,
  new RegExp(`${ASSIGNMENT}(?:[^\\n]{0,128}|(?:\\S{1,16} )?\\S*)$`, 'i'),
]

/** Whether a text may end inside a credential, which more of it would show. */
export function mayEndInCredential(text: string): boolean {
  return UNFINISHED.some((pattern) => pattern.test(text))
}
