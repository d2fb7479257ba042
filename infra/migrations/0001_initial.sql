CREATE TABLE "chat_apps" (
	"project" text COLLATE "C" NOT NULL,
	"name" text COLLATE "C" NOT NULL,
	"announced_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "chat_apps_project_name_pk" PRIMARY KEY("project","name")
);
--> statement-breakpoint
CREATE TABLE "chat_turns" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"position" bigint GENERATED ALWAYS AS IDENTITY (sequence name "chat_turns_position_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"conversation_id" text COLLATE "C" NOT NULL,
	"message_id" text COLLATE "C" NOT NULL,
	"message" text,
	"app" text,
	"user_id" text,
	"sent_by" text NOT NULL,
	"confirmation_id" text,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"status" text DEFAULT 'queued' NOT NULL,
	"holder" text COLLATE "C",
	"held_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"started_at" timestamp (3) with time zone,
	"cancel" text,
	"ending" jsonb,
	"transcript" jsonb,
	"parked" jsonb
);
--> statement-breakpoint
CREATE TABLE "confirmations" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"position" bigint GENERATED ALWAYS AS IDENTITY (sequence name "confirmations_position_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"fingerprint" text COLLATE "C" NOT NULL,
	"tool_call_id" text NOT NULL,
	"tool_name" text NOT NULL,
	"call" jsonb NOT NULL,
	"user_message" text NOT NULL,
	"risk" text NOT NULL,
	"preview" text NOT NULL,
	"app" text,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"expires_at" timestamp (3) with time zone NOT NULL,
	"status" text DEFAULT 'pending' NOT NULL,
	"decided_at" timestamp (3) with time zone,
	"decided_by" text,
	"reason" text,
	"claimed_at" timestamp (3) with time zone,
	"outcome" text,
	"holder" text COLLATE "C",
	"held_at" timestamp (3) with time zone,
	"open" boolean DEFAULT false NOT NULL,
	"resumes" integer DEFAULT 0 NOT NULL,
	"resume_after" timestamp (3) with time zone,
	"revision" integer DEFAULT 1 NOT NULL,
	"announced" integer DEFAULT 0 NOT NULL,
	"lost_at" timestamp (3) with time zone
);
--> statement-breakpoint
CREATE TABLE "errors" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"ordinal" integer NOT NULL,
	"span_id" text,
	"user_id" text COLLATE "C",
	"agent_id" text COLLATE "C",
	"conversation_id" text COLLATE "C",
	"occurred_at" timestamp(3) with time zone NOT NULL,
	"phase" text,
	"type" text,
	"code" text,
	"message" text NOT NULL,
	"event_id" text COLLATE "C" NOT NULL,
	CONSTRAINT "errors_project_session_id_ordinal_pk" PRIMARY KEY("project","session_id","ordinal")
);
--> statement-breakpoint
CREATE TABLE "model_calls" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"ordinal" integer NOT NULL,
	"span_id" text NOT NULL,
	"node_id" text,
	"user_id" text COLLATE "C",
	"agent_id" text COLLATE "C",
	"conversation_id" text COLLATE "C",
	"status" text NOT NULL,
	"error" text,
	"replayed" boolean NOT NULL,
	"started_at" timestamp(3) with time zone NOT NULL,
	"ended_at" timestamp(3) with time zone,
	"duration_ms" double precision,
	"start_event_id" text COLLATE "C",
	"end_event_id" text COLLATE "C",
	"is_call" boolean NOT NULL,
	"provider" text,
	"model" text COLLATE "C",
	"first_token_ms" double precision,
	"input_tokens" bigint,
	"output_tokens" bigint,
	"total_tokens" bigint,
	"cache_read_tokens" bigint,
	"cache_write_tokens" bigint,
	"reasoning_tokens" bigint,
	"input_cost" numeric,
	"output_cost" numeric,
	"total_cost" numeric,
	"currency" text,
	"price_source" text,
	"unpriced" boolean NOT NULL,
	CONSTRAINT "model_calls_project_session_id_ordinal_pk" PRIMARY KEY("project","session_id","ordinal")
);
--> statement-breakpoint
CREATE TABLE "search_text" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"ordinal" integer NOT NULL,
	"indexed" boolean NOT NULL,
	"text" text NOT NULL,
	CONSTRAINT "search_text_project_session_id_ordinal_pk" PRIMARY KEY("project","session_id","ordinal")
);
--> statement-breakpoint
CREATE TABLE "session_uses" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"kind" text COLLATE "C" NOT NULL,
	"name" text COLLATE "C" NOT NULL,
	"started_at" timestamp(3) with time zone NOT NULL,
	CONSTRAINT "session_uses_project_session_id_kind_name_pk" PRIMARY KEY("project","session_id","kind","name")
);
--> statement-breakpoint
CREATE TABLE "sessions" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"status" text COLLATE "C" NOT NULL,
	"user_id" text COLLATE "C",
	"agent_id" text COLLATE "C",
	"conversation_id" text COLLATE "C",
	"agent_name" text,
	"app" text COLLATE "C",
	"replay_of" text COLLATE "C",
	"started_at" timestamp(3) with time zone NOT NULL,
	"ended_at" timestamp(3) with time zone,
	"last_event_at" timestamp(3) with time zone NOT NULL,
	"duration_ms" double precision NOT NULL,
	"input_tokens" bigint,
	"output_tokens" bigint,
	"total_tokens" bigint,
	"cache_read_tokens" bigint,
	"cache_write_tokens" bigint,
	"reasoning_tokens" bigint,
	"llm_calls" integer NOT NULL,
	"tool_calls" integer NOT NULL,
	"errors" integer NOT NULL,
	"unpriced_calls" integer NOT NULL,
	"cost" jsonb NOT NULL,
	"event_count" bigint NOT NULL,
	"last_event_id" text COLLATE "C" NOT NULL,
	"revision" bigint NOT NULL,
	"summary" jsonb NOT NULL,
	CONSTRAINT "sessions_project_session_id_pk" PRIMARY KEY("project","session_id")
);
--> statement-breakpoint
CREATE TABLE "tool_calls" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"ordinal" integer NOT NULL,
	"span_id" text NOT NULL,
	"node_id" text,
	"user_id" text COLLATE "C",
	"agent_id" text COLLATE "C",
	"conversation_id" text COLLATE "C",
	"status" text NOT NULL,
	"error" text,
	"replayed" boolean NOT NULL,
	"started_at" timestamp(3) with time zone NOT NULL,
	"ended_at" timestamp(3) with time zone,
	"duration_ms" double precision,
	"start_event_id" text COLLATE "C",
	"end_event_id" text COLLATE "C",
	"tool_name" text COLLATE "C",
	"mcp_server" text,
	"unauthorized" boolean NOT NULL,
	CONSTRAINT "tool_calls_project_session_id_ordinal_pk" PRIMARY KEY("project","session_id","ordinal")
);
--> statement-breakpoint
CREATE TABLE "dead_letters" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C",
	"id" text COLLATE "C" NOT NULL,
	"subject" text NOT NULL,
	"reason" text NOT NULL,
	"body" text NOT NULL,
	"received_at" timestamp (3) with time zone NOT NULL,
	CONSTRAINT "dead_letters_project_id_pk" PRIMARY KEY("project","id")
);
--> statement-breakpoint
CREATE TABLE "events" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"id" text COLLATE "C" NOT NULL,
	"source_id" text COLLATE "C" NOT NULL,
	"timestamp" timestamp (3) with time zone NOT NULL,
	"size" bigint NOT NULL,
	"type" text NOT NULL,
	"level" text NOT NULL,
	"category" text NOT NULL,
	"data" jsonb NOT NULL,
	"context" jsonb,
	CONSTRAINT "events_project_session_id_source_id_pk" PRIMARY KEY("project","session_id","source_id")
);
--> statement-breakpoint
CREATE TABLE "session_logs" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"first_event_id" text COLLATE "C",
	"event_count" bigint NOT NULL,
	"revision" bigint NOT NULL,
	"dirty" boolean NOT NULL,
	"stored_at" timestamp with time zone DEFAULT now() NOT NULL,
	"deleted_through" text COLLATE "C",
	CONSTRAINT "session_logs_project_session_id_pk" PRIMARY KEY("project","session_id")
);
--> statement-breakpoint
CREATE TABLE "api_keys" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"project" text COLLATE "C" NOT NULL,
	"name" text,
	"hash" text COLLATE "C" NOT NULL,
	"token_secret" text NOT NULL,
	"scopes" jsonb NOT NULL,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"revoked_at" timestamp (3) with time zone
);
--> statement-breakpoint
CREATE TABLE "replays" (
	"project" text COLLATE "C" NOT NULL,
	"session_id" text COLLATE "C" NOT NULL,
	"replay_of" text COLLATE "C" NOT NULL,
	"request_digest" text NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "replays_project_session_id_pk" PRIMARY KEY("project","session_id")
);
--> statement-breakpoint
CREATE UNIQUE INDEX "chat_turns_by_message" ON "chat_turns" USING btree ("project","conversation_id","message_id");--> statement-breakpoint
CREATE INDEX "chat_turns_in_order" ON "chat_turns" USING btree ("project","conversation_id","position");--> statement-breakpoint
CREATE INDEX "chat_turns_by_session" ON "chat_turns" USING btree ("project","session_id");--> statement-breakpoint
CREATE INDEX "chat_turns_unfinished" ON "chat_turns" USING btree ("position") WHERE "chat_turns"."status" <> 'ended';--> statement-breakpoint
CREATE INDEX "chat_turns_parked" ON "chat_turns" USING btree ("position") WHERE "chat_turns"."parked" is not null;--> statement-breakpoint
CREATE UNIQUE INDEX "confirmations_by_call" ON "confirmations" USING btree ("project","session_id","fingerprint");--> statement-breakpoint
CREATE INDEX "confirmations_newest" ON "confirmations" USING btree ("project","position");--> statement-breakpoint
CREATE INDEX "confirmations_pending" ON "confirmations" USING btree ("expires_at") WHERE "confirmations"."status" = 'pending';--> statement-breakpoint
CREATE INDEX "confirmations_open" ON "confirmations" USING btree ("position") WHERE "confirmations"."open";--> statement-breakpoint
CREATE INDEX "confirmations_running" ON "confirmations" USING btree ("held_at") WHERE "confirmations"."outcome" = 'running';--> statement-breakpoint
CREATE INDEX "confirmations_unannounced" ON "confirmations" USING btree ("position") WHERE "confirmations"."announced" < "confirmations"."revision";--> statement-breakpoint
CREATE INDEX "errors_by_user_id" ON "errors" USING btree ("project","user_id","occurred_at") WHERE "errors"."user_id" is not null;--> statement-breakpoint
CREATE INDEX "errors_by_agent_id" ON "errors" USING btree ("project","agent_id","occurred_at") WHERE "errors"."agent_id" is not null;--> statement-breakpoint
CREATE INDEX "errors_by_conversation_id" ON "errors" USING btree ("project","conversation_id","occurred_at") WHERE "errors"."conversation_id" is not null;--> statement-breakpoint
CREATE INDEX "model_calls_by_user_id" ON "model_calls" USING btree ("project","user_id","started_at") WHERE "model_calls"."user_id" is not null;--> statement-breakpoint
CREATE INDEX "model_calls_by_agent_id" ON "model_calls" USING btree ("project","agent_id","started_at") WHERE "model_calls"."agent_id" is not null;--> statement-breakpoint
CREATE INDEX "model_calls_by_conversation_id" ON "model_calls" USING btree ("project","conversation_id","started_at") WHERE "model_calls"."conversation_id" is not null;--> statement-breakpoint
CREATE INDEX "search_text_trigrams" ON "search_text" USING gin ("text" gin_trgm_ops) WITH (gin_pending_list_limit=256) WHERE "search_text"."indexed";--> statement-breakpoint
CREATE INDEX "search_text_waiting" ON "search_text" USING btree ("project") WHERE not "search_text"."indexed";--> statement-breakpoint
CREATE INDEX "session_uses_by_name" ON "session_uses" USING btree ("project","kind","name","started_at","session_id");--> statement-breakpoint
CREATE INDEX "sessions_by_time" ON "sessions" USING btree ("project","started_at","session_id");--> statement-breakpoint
CREATE INDEX "sessions_by_status" ON "sessions" USING btree ("project","status","started_at","session_id");--> statement-breakpoint
CREATE INDEX "sessions_by_user_id" ON "sessions" USING btree ("project","user_id","started_at","session_id") WHERE "sessions"."user_id" is not null;--> statement-breakpoint
CREATE INDEX "sessions_by_agent_id" ON "sessions" USING btree ("project","agent_id","started_at","session_id") WHERE "sessions"."agent_id" is not null;--> statement-breakpoint
CREATE INDEX "sessions_by_conversation_id" ON "sessions" USING btree ("project","conversation_id","started_at","session_id") WHERE "sessions"."conversation_id" is not null;--> statement-breakpoint
CREATE INDEX "sessions_by_app" ON "sessions" USING btree ("project","app","started_at","session_id") WHERE "sessions"."app" is not null;--> statement-breakpoint
CREATE INDEX "sessions_by_replay_of" ON "sessions" USING btree ("project","replay_of","started_at","session_id") WHERE "sessions"."replay_of" is not null;--> statement-breakpoint
CREATE INDEX "tool_calls_by_user_id" ON "tool_calls" USING btree ("project","user_id","started_at") WHERE "tool_calls"."user_id" is not null;--> statement-breakpoint
CREATE INDEX "tool_calls_by_agent_id" ON "tool_calls" USING btree ("project","agent_id","started_at") WHERE "tool_calls"."agent_id" is not null;--> statement-breakpoint
CREATE INDEX "tool_calls_by_conversation_id" ON "tool_calls" USING btree ("project","conversation_id","started_at") WHERE "tool_calls"."conversation_id" is not null;--> statement-breakpoint
CREATE INDEX "events_in_order" ON "events" USING btree ("project","session_id","id");--> statement-breakpoint
CREATE INDEX "events_with_context" ON "events" USING btree ("project","id") WHERE "events"."context" is not null;--> statement-breakpoint
CREATE INDEX "session_logs_dirty" ON "session_logs" USING btree ("project","session_id") WHERE "session_logs"."dirty";--> statement-breakpoint
CREATE INDEX "api_keys_by_project" ON "api_keys" USING btree ("project");--> statement-breakpoint
CREATE INDEX "replays_of_session" ON "replays" USING btree ("project","replay_of");