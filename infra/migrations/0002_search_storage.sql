-- Compressing search text took a quarter of Postgres's time under ingest, and every search would have to undo it.
ALTER TABLE "search_text" ALTER COLUMN "text" SET STORAGE EXTERNAL;
