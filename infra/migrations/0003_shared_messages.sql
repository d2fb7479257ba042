-- Only the catalogue changes, so this takes no longer on a large store.
ALTER TABLE "events" RENAME TO "event_log";--> statement-breakpoint
ALTER TABLE "event_log" ADD COLUMN "shared" jsonb;--> statement-breakpoint
-- The prompt of an event, from the messages that it and the events before it added to its pool.
CREATE FUNCTION expand_messages(of_project text, of_session text, event_id text, prompt jsonb) RETURNS jsonb
LANGUAGE sql STABLE STRICT SET search_path FROM CURRENT AS $$
  WITH pool AS MATERIALIZED (
    SELECT DISTINCT ON (1) (log.shared -> 'at')::bigint + added.n - 1 AS place, added.message
    FROM event_log AS log, jsonb_array_elements(log.shared -> 'add') WITH ORDINALITY AS added(message, n)
    WHERE log.project = of_project COLLATE "C" AND log.session_id = of_session COLLATE "C"
      AND log.id <= event_id COLLATE "C" AND log.shared -> 'pool' = prompt -> 'pool'
    ORDER BY 1, log.id
  )
  SELECT coalesce(jsonb_agg(
    coalesce(pool.message, '{"role": "missing", "content": "[Missing: this message is not on record]"}')
    ORDER BY part.n, wanted.place), '[]')
  FROM jsonb_array_elements(prompt -> 'ranges') WITH ORDINALITY AS part(span, n)
    CROSS JOIN generate_series((span -> 0)::bigint, (span -> 0)::bigint + (span -> 1)::bigint - 1) AS wanted(place)
    LEFT JOIN pool USING (place)
$$;--> statement-breakpoint
CREATE VIEW "events" AS
  SELECT project, session_id, id, source_id, timestamp, size, type, level, category,
    CASE WHEN shared IS NULL THEN data
      ELSE data || jsonb_build_object('messages', expand_messages(project, session_id, id, shared)) END AS data,
    context
  FROM event_log;--> statement-breakpoint
-- The grants went with the table. Each role gets the same on what is new.
DO $$
DECLARE given record;
BEGIN
  FOR given IN
    SELECT privilege_type, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role
    FROM pg_class, aclexplode(relacl)
    WHERE oid = 'event_log'::regclass AND privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE')
  LOOP
    EXECUTE format('GRANT %s ON events TO %s', given.privilege_type, given.role);
  END LOOP;
END $$;
