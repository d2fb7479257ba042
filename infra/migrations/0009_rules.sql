CREATE TABLE "rule_checks" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"position" bigint GENERATED ALWAYS AS IDENTITY (sequence name "rule_checks_position_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"details" jsonb,
	CONSTRAINT "rule_checks_project_position_pk" PRIMARY KEY("project","position")
);
--> statement-breakpoint
CREATE TABLE "rule_firings" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"position" bigint GENERATED ALWAYS AS IDENTITY (sequence name "rule_firings_position_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"rule_id" text COLLATE "C" NOT NULL,
	"firing" jsonb NOT NULL
);
--> statement-breakpoint
CREATE TABLE "rule_meters" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"meter" jsonb NOT NULL,
	"due_at" timestamp (3) with time zone,
	CONSTRAINT "rule_meters_project_session_id_pk" PRIMARY KEY("project","session_id")
);
--> statement-breakpoint
CREATE TABLE "rule_totals" (
	"rule_id" text COLLATE "C" NOT NULL,
	"key" text COLLATE "C" NOT NULL,
	"total" jsonb NOT NULL,
	"ends_at" timestamp (3) with time zone,
	CONSTRAINT "rule_totals_rule_id_key_pk" PRIMARY KEY("rule_id","key")
);
--> statement-breakpoint
CREATE TABLE "rules" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"project" text COLLATE "C" NOT NULL,
	"name" text COLLATE "C" NOT NULL,
	"definition" jsonb NOT NULL,
	"revision" integer DEFAULT 1 NOT NULL,
	"uncounted" jsonb DEFAULT '{}'::jsonb NOT NULL,
	"updated_at" timestamp (3) with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "rule_firings" ADD CONSTRAINT "rule_firings_rule_id_rules_id_fk" FOREIGN KEY ("rule_id") REFERENCES "public"."rules"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "rule_totals" ADD CONSTRAINT "rule_totals_rule_id_rules_id_fk" FOREIGN KEY ("rule_id") REFERENCES "public"."rules"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "rule_firings_newest" ON "rule_firings" USING btree ("rule_id","position");--> statement-breakpoint
CREATE INDEX "rule_firings_by_session" ON "rule_firings" USING btree ("project","session_id");--> statement-breakpoint
CREATE INDEX "rule_meters_due" ON "rule_meters" USING btree ("due_at") WHERE "rule_meters"."due_at" is not null;--> statement-breakpoint
CREATE INDEX "rule_totals_ending" ON "rule_totals" USING btree ("ends_at") WHERE "rule_totals"."ends_at" is not null;--> statement-breakpoint
CREATE UNIQUE INDEX "rules_by_name" ON "rules" USING btree ("project","name");