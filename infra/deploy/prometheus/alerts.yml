# Alert rules for Tracewire. Name this file under `rule_files`, and scrape every instance as the job "tracewire".
# Every instance reports the same figures for the stream and the tables, so those alert once for each job.
groups:
  - name: tracewire
    rules:
      - alert: TracewireStoringStuck
        expr: max by (job) (tracewire_oldest_unstored_event_age_seconds) > 60
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: Accepted events are not reaching Postgres
          description: >-
            The oldest has waited {{ $value | humanizeDuration }}. Check that Postgres answers and that an instance
            runs persist, and read that instance's log.

      - alert: TracewireDerivedTablesBehind
        expr: max by (job) (tracewire_derived_lag_seconds) > 120
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Lists, search and usage are out of date
          description: >-
            The derived tables are {{ $value | humanizeDuration }} behind. Read the log of the instances that run
            persist.

      - alert: TracewireStreamNearlyFull
        expr: max by (job) (tracewire_stream_bytes / tracewire_stream_max_bytes) > 0.9
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: The event stream will soon refuse new events
          description: >-
            It is {{ $value | humanizePercentage }} full. Check that persist and retention run, or raise
            TRACEWIRE_STREAM_MAX_BYTES.

      - alert: TracewireTaskFailing
        expr: sum by (job, task) (increase(tracewire_task_failures_total[5m])) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The periodic task {{ $labels.task }} keeps failing
          description: The log has a warning with the reason.

      - alert: TracewireDeadLetters
        expr: sum by (job) (increase(tracewire_dead_letters_total[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: Some messages cannot be stored
          description: GET /api/dead-letters lists them with their reasons.

      # A figure that cannot be read is NaN, which is the only value that differs from itself.
      - alert: TracewireNatsUnreachable
        expr: tracewire_consumer_lag != tracewire_consumer_lag
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} gets no answer from NATS"

      - alert: TracewirePostgresUnreachable
        expr: tracewire_derived_lag_sessions != tracewire_derived_lag_sessions
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} gets no answer from Postgres"

      - alert: TracewireInstanceDown
        expr: up{job="tracewire"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
