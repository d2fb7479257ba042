CREATE TABLE "dataset_items" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"position" bigint GENERATED ALWAYS AS IDENTITY (sequence name "dataset_items_position_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"project" text COLLATE "C" NOT NULL,
	"dataset" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C",
	"source_id" text COLLATE "C",
	"input" text,
	"expected" text,
	"agent" text,
	"app" text,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "datasets" (
	"project" text COLLATE "C" NOT NULL,
	"name" text COLLATE "C" NOT NULL,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "datasets_project_name_pk" PRIMARY KEY("project","name")
);
--> statement-breakpoint
CREATE TABLE "discarded_sessions" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"due_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "discarded_sessions_project_session_id_pk" PRIMARY KEY("project","session_id")
);
--> statement-breakpoint
CREATE TABLE "experiment_results" (
	"experiment_id" text COLLATE "C" NOT NULL,
	"position" integer NOT NULL,
	"variant" integer NOT NULL,
	"item_id" text COLLATE "C" NOT NULL,
	"state" text DEFAULT 'pending' NOT NULL,
	"check_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"run_id" text COLLATE "C",
	"output" text,
	"scores" jsonb DEFAULT '{}'::jsonb NOT NULL,
	"cost" jsonb DEFAULT '{}'::jsonb NOT NULL,
	"unpriced_calls" integer DEFAULT 0 NOT NULL,
	"latency_ms" double precision,
	"code" text,
	"reason" text,
	"stopped_at" jsonb,
	CONSTRAINT "experiment_results_experiment_id_position_variant_pk" PRIMARY KEY("experiment_id","position","variant")
);
--> statement-breakpoint
CREATE TABLE "experiments" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"project" text COLLATE "C" NOT NULL,
	"dataset" text COLLATE "C" NOT NULL,
	"request" text NOT NULL,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"dispatched_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"cancelled_at" timestamp (3) with time zone,
	"finished_at" timestamp (3) with time zone
);
--> statement-breakpoint
ALTER TABLE "dataset_items" ADD CONSTRAINT "dataset_items_project_dataset_datasets_project_name_fk" FOREIGN KEY ("project","dataset") REFERENCES "public"."datasets"("project","name") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "experiment_results" ADD CONSTRAINT "experiment_results_experiment_id_experiments_id_fk" FOREIGN KEY ("experiment_id") REFERENCES "public"."experiments"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "experiment_results" ADD CONSTRAINT "experiment_results_item_id_dataset_items_id_fk" FOREIGN KEY ("item_id") REFERENCES "public"."dataset_items"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "experiments" ADD CONSTRAINT "experiments_project_dataset_datasets_project_name_fk" FOREIGN KEY ("project","dataset") REFERENCES "public"."datasets"("project","name") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "dataset_items_in_order" ON "dataset_items" USING btree ("project","dataset","position");--> statement-breakpoint
CREATE INDEX "dataset_items_by_session" ON "dataset_items" USING btree ("project","session_id");--> statement-breakpoint
CREATE INDEX "discarded_sessions_due" ON "discarded_sessions" USING btree ("due_at");--> statement-breakpoint
CREATE INDEX "experiment_results_by_item" ON "experiment_results" USING btree ("item_id");--> statement-breakpoint
CREATE INDEX "experiment_results_open" ON "experiment_results" USING btree ("experiment_id","state","position","variant") WHERE "experiment_results"."state" in ('pending', 'running', 'scoring');--> statement-breakpoint
CREATE INDEX "experiments_newest" ON "experiments" USING btree ("project","created_at");--> statement-breakpoint
CREATE INDEX "experiments_open" ON "experiments" USING btree ("created_at") WHERE "experiments"."finished_at" is null;