-- About a sixth of a text's trigrams: those around a, e, i, o, 0 or 1, which most words and ids have.
CREATE FUNCTION sampled_trigrams(whole text) RETURNS text[]
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE COST 10000 SET search_path FROM CURRENT AS $$
  SELECT array(SELECT trigram FROM unnest(show_trgm(whole)) AS trigram WHERE trigram ~ '^[a-z0-9][aeio01][a-z0-9]$')
$$;--> statement-breakpoint
ALTER TABLE "search_text" ALTER COLUMN "indexed" DROP NOT NULL;--> statement-breakpoint
ALTER TABLE "event_log" ADD COLUMN "strings" jsonb;--> statement-breakpoint
CREATE INDEX "search_text_sampled" ON "search_text" USING gin (sampled_trigrams("text")) WITH (fastupdate=false) WHERE "search_text"."indexed" is null;--> statement-breakpoint
-- A value with the strings that the hashes at these paths stand for.
CREATE FUNCTION join_strings(of_project text, of_session text, value jsonb, paths jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE STRICT SET search_path FROM CURRENT AS $$
DECLARE
  path text[];
  string text;
BEGIN
  FOR n IN 0..jsonb_array_length(paths) - 1 LOOP
    path := array(SELECT jsonb_array_elements_text(paths -> n));
    SELECT text INTO string FROM text_chunks
    WHERE project = of_project COLLATE "C" AND session_id = of_session COLLATE "C" AND hash = (value #>> path) COLLATE "C";
    IF NOT FOUND THEN RAISE 'text_chunks lacks part of an event of session %', of_session; END IF;
    value := jsonb_set(value, path, to_jsonb(string));
  END LOOP;
  RETURN value;
END $$;--> statement-breakpoint
CREATE OR REPLACE FUNCTION expand_messages(of_project text, of_session text, event_id text, prompt jsonb) RETURNS jsonb
LANGUAGE sql STABLE STRICT SET search_path FROM CURRENT AS $$
  WITH pool AS MATERIALIZED (
    SELECT DISTINCT ON (1) (log.shared -> 'at')::bigint + added.n - 1 AS place, added.message
    FROM event_log AS log, jsonb_array_elements(
      coalesce(join_strings(of_project, of_session, log.shared, log.strings -> 'shared'), log.shared) -> 'add'
    ) WITH ORDINALITY AS added(message, n)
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
CREATE OR REPLACE VIEW "events" AS
  SELECT project, session_id, id, source_id, timestamp, size, type, level, category,
    CASE WHEN chunks IS NOT NULL THEN join_chunks(project, session_id, chunks)
      WHEN shared IS NULL THEN coalesce(join_strings(project, session_id, data, strings -> 'data'), data)
      ELSE data || jsonb_build_object('messages', expand_messages(project, session_id, id, shared)) END AS data,
    context
  FROM event_log
  UNION ALL
  SELECT project, session_id, delta.id COLLATE "C", delta.source_id COLLATE "C", delta.timestamp::timestamptz(3),
    delta.size, 'llm_delta'::text, 'debug'::text, 'prompt'::text, delta.data, NULL::jsonb
  FROM packed_deltas,
    unnest(ids, source_ids, timestamps, sizes, payloads) AS delta(id, source_id, timestamp, size, data);
