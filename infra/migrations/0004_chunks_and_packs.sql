CREATE TABLE "packed_deltas" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"last_id" text COLLATE "C" NOT NULL,
	"min_source_id" text COLLATE "C" NOT NULL,
	"max_source_id" text COLLATE "C" NOT NULL,
	"ids" text[] NOT NULL,
	"source_ids" text[] NOT NULL,
	"timestamps" timestamp (3) with time zone[] NOT NULL,
	"sizes" bigint[] NOT NULL,
	"payloads" jsonb[] NOT NULL,
	CONSTRAINT "packed_deltas_project_session_id_last_id_pk" PRIMARY KEY("project","session_id","last_id")
);
--> statement-breakpoint
CREATE TABLE "text_chunks" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"hash" text COLLATE "C" NOT NULL,
	"text" text NOT NULL,
	CONSTRAINT "text_chunks_project_session_id_hash_pk" PRIMARY KEY("project","session_id","hash")
);
--> statement-breakpoint
ALTER TABLE "event_log" ADD COLUMN "chunks" text;--> statement-breakpoint
-- The payload that an event's `chunks` stand for.
CREATE FUNCTION join_chunks(of_project text, of_session text, chunks text) RETURNS jsonb
LANGUAGE plpgsql STABLE STRICT SET search_path FROM CURRENT AS $$
DECLARE
  joined text := substr(chunks, strpos(chunks, ' ') + 1);
  whole boolean;
BEGIN
  FOR depth IN 1..split_part(chunks, ' ', 1)::int LOOP
    SELECT string_agg(chunk.text, '' ORDER BY wanted.n), every(chunk.text IS NOT NULL) INTO joined, whole
    FROM unnest(string_to_array(rtrim(joined), ' ')) WITH ORDINALITY AS wanted(hash, n) LEFT JOIN LATERAL (
      SELECT text FROM text_chunks
      WHERE project = of_project COLLATE "C" AND session_id = of_session COLLATE "C" AND hash = wanted.hash COLLATE "C"
      LIMIT 1
    ) AS chunk ON true;
    IF NOT whole THEN RAISE 'text_chunks lacks part of an event of session %', of_session; END IF;
  END LOOP;
  RETURN joined::jsonb;
END $$;--> statement-breakpoint
CREATE OR REPLACE VIEW "events" AS
  SELECT project, session_id, id, source_id, timestamp, size, type, level, category,
    CASE WHEN chunks IS NOT NULL THEN join_chunks(project, session_id, chunks)
      WHEN shared IS NULL THEN data
      ELSE data || jsonb_build_object('messages', expand_messages(project, session_id, id, shared)) END AS data,
    context
  FROM event_log
  UNION ALL
  SELECT project, session_id, delta.id COLLATE "C", delta.source_id COLLATE "C", delta.timestamp::timestamptz(3),
    delta.size, 'llm_delta'::text, 'debug'::text, 'prompt'::text, delta.data, NULL::jsonb
  FROM packed_deltas,
    unnest(ids, source_ids, timestamps, sizes, payloads) AS delta(id, source_id, timestamp, size, data);--> statement-breakpoint
-- Whoever may use the event log may use the tables that hold parts of it.
DO $$
DECLARE given record;
BEGIN
  FOR given IN
    SELECT privilege_type, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role
    FROM pg_class, aclexplode(relacl)
    WHERE oid = 'event_log'::regclass AND privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE')
  LOOP
    EXECUTE format('GRANT %s ON text_chunks, packed_deltas TO %s', given.privilege_type, given.role);
  END LOOP;
END $$;
