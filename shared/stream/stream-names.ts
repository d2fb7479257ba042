export const FIRST_STORED_STREAM = 'TRACEWIRE_FIRST_STORED'
export const JOBS_STREAM = 'TRACEWIRE_JOBS'

/** The streams that get their replicas and limits from the event stream, apart from the buckets. */
export const SIDE_STREAMS = [FIRST_STORED_STREAM, JOBS_STREAM]
