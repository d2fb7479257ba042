CREATE TABLE "scores" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"id" text COLLATE "C" NOT NULL,
	"span_id" text,
	"name" text COLLATE "C" NOT NULL,
	"value" double precision,
	"label" text COLLATE "C",
	"comment" text,
	"source" text NOT NULL,
	"author" text,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"stored_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"awaits_run" boolean DEFAULT true NOT NULL,
	CONSTRAINT "scores_project_session_id_id_pk" PRIMARY KEY("project","session_id","id")
);
--> statement-breakpoint
CREATE INDEX "scores_by_value" ON "scores" USING btree ("project","name","value","session_id");--> statement-breakpoint
CREATE INDEX "scores_by_label" ON "scores" USING btree ("project","name","label","session_id") WHERE "scores"."label" is not null;--> statement-breakpoint
CREATE INDEX "scores_by_time" ON "scores" USING btree ("project","name","stored_at");--> statement-breakpoint
CREATE INDEX "scores_awaiting_run" ON "scores" USING btree ("stored_at") WHERE "scores"."awaits_run";