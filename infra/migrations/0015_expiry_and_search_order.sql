-- With the default of 4 MB in place of 256 KB, entering text takes half the time.
ALTER INDEX "search_text_trigrams" RESET (gin_pending_list_limit);--> statement-breakpoint
DROP INDEX "search_text_waiting";--> statement-breakpoint
ALTER TABLE "search_text" ADD COLUMN "written_at" timestamp with time zone DEFAULT now() NOT NULL;--> statement-breakpoint
CREATE INDEX "session_logs_by_age" ON "session_logs" USING btree ("project","stored_at") WHERE "session_logs"."first_event_id" is not null;--> statement-breakpoint
CREATE INDEX "session_logs_deleted" ON "session_logs" USING btree ("stored_at") WHERE "session_logs"."first_event_id" is null;--> statement-breakpoint
CREATE INDEX "search_text_waiting" ON "search_text" USING btree ("written_at") WHERE not "search_text"."indexed";