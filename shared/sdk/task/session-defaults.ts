import type { SessionDetails } from '../api/reports.js'
import type { TracerSettings } from '../settings.js'

/** A run's details, with what its tracer says of every run. */
export function withDefaults<Details extends SessionDetails>(details: Details, settings: TracerSettings): Details {
  const { app, environment, release, tags, metadata } = settings
  return {
    ...details,
    app: details.app ?? app,
    environment: details.environment ?? environment,
    release: details.release ?? release,
    tags: tags ? tags.concat(details.tags ?? []) : details.tags,
    metadata: metadata ? { ...metadata, ...details.metadata } : details.metadata,
  }
}

/** Whether a tracer says anything of its runs beside the app. */
export function hasLabels({ environment, release, tags, metadata }: TracerSettings): boolean {
  return (environment ?? release ?? tags ?? metadata) !== undefined
}
