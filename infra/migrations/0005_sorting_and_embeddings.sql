CREATE FUNCTION "largest_amount"(cost jsonb) RETURNS numeric LANGUAGE sql IMMUTABLE PARALLEL SAFE
	AS 'select coalesce(max(value::numeric), 0) from jsonb_each_text(cost)';--> statement-breakpoint
ALTER TABLE "model_calls" ADD COLUMN "embedding_tokens" bigint;--> statement-breakpoint
ALTER TABLE "sessions" ADD COLUMN "embedding_tokens" bigint;--> statement-breakpoint
CREATE INDEX "sessions_by_cost" ON "sessions" USING btree ("project",largest_amount("cost"),"session_id");--> statement-breakpoint
CREATE INDEX "sessions_by_duration" ON "sessions" USING btree ("project","duration_ms","session_id");--> statement-breakpoint
CREATE INDEX "sessions_by_tokens" ON "sessions" USING btree ("project","total_tokens","session_id");