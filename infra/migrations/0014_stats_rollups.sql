CREATE TABLE "stats_changes" (
	"project" text COLLATE "C" NOT NULL,
	"second" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "stats_rollups" (
	"project" text COLLATE "C" NOT NULL,
	"width" integer NOT NULL,
	"start" bigint NOT NULL,
	"run_cells" json,
	"model_cells" json,
	"tool_cells" json,
	CONSTRAINT "stats_rollups_project_width_start_pk" PRIMARY KEY("project","width","start")
);
--> statement-breakpoint
CREATE INDEX "stats_changes_in_order" ON "stats_changes" USING btree ("project","second");--> statement-breakpoint
-- It runs with its owner's rights, so that a server whose role has no grant on the new tables yet keeps writing.
CREATE FUNCTION note_stats_changes() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
  IF TG_OP = 'TRUNCATE' THEN
    INSERT INTO stats_changes SELECT project, start FROM stats_rollups;
  ELSIF TG_OP = 'UPDATE' THEN
    INSERT INTO stats_changes
    SELECT project, floor(date_part('epoch', started_at)) FROM changed
    UNION SELECT project, floor(date_part('epoch', started_at)) FROM replaced;
  ELSE
    INSERT INTO stats_changes SELECT DISTINCT project, floor(date_part('epoch', started_at)) FROM changed;
  END IF;
  RETURN NULL;
END $$;--> statement-breakpoint
CREATE TRIGGER stats_after_insert AFTER INSERT ON sessions REFERENCING NEW TABLE AS changed
FOR EACH STATEMENT EXECUTE FUNCTION note_stats_changes();--> statement-breakpoint
CREATE TRIGGER stats_after_update AFTER UPDATE ON sessions REFERENCING NEW TABLE AS changed OLD TABLE AS replaced
FOR EACH STATEMENT EXECUTE FUNCTION note_stats_changes();--> statement-breakpoint
CREATE TRIGGER stats_after_delete AFTER DELETE ON sessions REFERENCING OLD TABLE AS changed
FOR EACH STATEMENT EXECUTE FUNCTION note_stats_changes();--> statement-breakpoint
CREATE TRIGGER stats_after_truncate AFTER TRUNCATE ON sessions
FOR EACH STATEMENT EXECUTE FUNCTION note_stats_changes();--> statement-breakpoint
REVOKE EXECUTE ON FUNCTION note_stats_changes FROM PUBLIC;--> statement-breakpoint
-- One change in each day that has sessions gets the whole day rolled up. This hops from day to day in the index.
INSERT INTO stats_changes
WITH RECURSIVE hop AS (
  (SELECT project, started_at FROM sessions ORDER BY project, started_at LIMIT 1)
  UNION ALL
  SELECT next.* FROM hop, LATERAL (
    SELECT project, started_at FROM sessions
    WHERE (project, started_at) >= (hop.project, date_trunc('day', hop.started_at, 'UTC') + interval '24 hours')
    ORDER BY project, started_at LIMIT 1
  ) AS next
)
SELECT project, floor(date_part('epoch', started_at)) FROM hop;
