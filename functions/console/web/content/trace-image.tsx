import { IconPhotoOff } from '@tabler/icons-react'
import { type ReactNode, useState } from 'react'
import type { FoundImage } from './find-image.js'
import { oneLine } from './values.js'

/** An image from a trace. A remote one is only named: fetching it would tell its host who is reading. */
export function TraceImage({ image }: { image: FoundImage }): ReactNode {
  const [large, setLarge] = useState(false)
  const [broken, setBroken] = useState(false)
  if ('remote' in image || broken) {
    return (
      <p className="image-note">
        <IconPhotoOff size={14} aria-hidden />
        {'remote' in image ? `Remote image, not loaded: ${oneLine(image.remote, 500)}` : 'The image cannot be decoded.'}
      </p>
    )
  }
  return (
    <button type="button" className="image" aria-pressed={large} title="Zoom" onClick={() => setLarge(!large)}>
      <img src={image.inline} alt="Recorded in the trace" onError={() => setBroken(true)} />
    </button>
  )
}
