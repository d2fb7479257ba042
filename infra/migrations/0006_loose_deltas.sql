-- Deltas that wait to be packed. Reading or deleting from event_log covers this table too.
CREATE TABLE "loose_deltas" (PRIMARY KEY ("project", "session_id", "source_id")) INHERITS ("event_log");--> statement-breakpoint
CREATE INDEX "loose_deltas_in_order" ON "loose_deltas" USING btree ("project","session_id","id");--> statement-breakpoint
-- Whoever may use the event log may use this part of it.
DO $$
DECLARE given record;
BEGIN
  FOR given IN
    SELECT privilege_type, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role
    FROM pg_class, aclexplode(relacl)
    WHERE oid = 'event_log'::regclass AND privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE')
  LOOP
    EXECUTE format('GRANT %s ON loose_deltas TO %s', given.privilege_type, given.role);
  END LOOP;
END $$;
