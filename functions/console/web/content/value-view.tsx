import { type ReactNode, useMemo } from 'react'
import { unwrapJson } from '../../../../shared/model/trace/new-messages.js'
import { findImage, findImages } from './find-image.js'
import { JsonView } from './json-view.js'
import { LongText } from './long-text.js'
import { TraceImage } from './trace-image.js'
import { unwrapResult } from './values.js'

/** Any value from a trace in its most readable form: prose, or foldable JSON, and the images in it. */
export function ValueView({ value }: { value: unknown }): ReactNode {
  const shown = useMemo(() => unwrapJson(unwrapResult(value)), [value])
  const images = useMemo(() => findImages(shown), [shown])
  return (
    <>
      {typeof shown !== 'string' || shown === '' ? (
        <JsonView value={shown} />
      ) : (
        !findImage(shown) && (
          <div className="prose">
            <LongText text={shown} />
          </div>
        )
      )}
      {[...images.entries()].map(([position, image]) => (
        <TraceImage key={position} image={image} />
      ))}
    </>
  )
}
