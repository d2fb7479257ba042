CREATE TABLE "stop_requests" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"id" text COLLATE "C" NOT NULL,
	"action" text NOT NULL,
	"reason" text NOT NULL,
	"requested_by" text NOT NULL,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"announced_at" timestamp with time zone,
	"open" boolean DEFAULT true NOT NULL,
	CONSTRAINT "stop_requests_project_session_id_id_pk" PRIMARY KEY("project","session_id","id")
);
--> statement-breakpoint
CREATE INDEX "stop_requests_newest" ON "stop_requests" USING btree ("project","announced_at");--> statement-breakpoint
CREATE INDEX "stop_requests_unannounced" ON "stop_requests" USING btree ("created_at") WHERE "stop_requests"."announced_at" is null;