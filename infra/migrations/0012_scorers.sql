CREATE TABLE "scorers" (
	"project" text COLLATE "C" NOT NULL,
	"name" text COLLATE "C" NOT NULL,
	"sample_rate" double precision NOT NULL,
	"since" timestamp (3) with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "scorers_project_name_pk" PRIMARY KEY("project","name")
);
--> statement-breakpoint
CREATE TABLE "scorings" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"scorer" text COLLATE "C" NOT NULL,
	"job_id" uuid DEFAULT gen_random_uuid() NOT NULL,
	"sampled" boolean DEFAULT false NOT NULL,
	"expected" text,
	"status" text DEFAULT 'pending' NOT NULL,
	"error" jsonb,
	"trace_ids" jsonb DEFAULT '[]'::jsonb NOT NULL,
	"requested_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"due_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "scorings_project_session_id_scorer_pk" PRIMARY KEY("project","session_id","scorer")
);
--> statement-breakpoint
CREATE INDEX "scorings_by_status" ON "scorings" USING btree ("project","scorer","status","due_at");--> statement-breakpoint
CREATE INDEX "scorings_open" ON "scorings" USING btree ("project","scorer") WHERE "scorings"."status" in ('pending', 'running');