# NATS, Postgres, replicas of the functions, and nginx in front. See docs/guides/deployment.md.
#   docker compose run --rm app keys create --project default --scopes ingest,read,control
#   docker compose up --detach

services:
  nats:
    image: nats:2.14-alpine
    command: [--jetstream, --store_dir=/data, --http_port=8222, --user=tracewire, "--pass=${NATS_PASSWORD:-tracewire}"]
    volumes:
      - nats:/data
    healthcheck:
      test: [CMD, wget, --quiet, --spider, "http://127.0.0.1:8222/healthz"]
      interval: 2s
      retries: 60
    restart: unless-stopped

  postgres:
    image: postgres:18
    environment:
      POSTGRES_USER: tracewire
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-tracewire}
      POSTGRES_DB: tracewire
    shm_size: 256mb
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=tracewire]
      interval: 2s
      retries: 60
    restart: unless-stopped

  app:
    build:
      context: .
      dockerfile: infra/deploy/Dockerfile
    environment:
      NATS_URL: nats://tracewire:${NATS_PASSWORD:-tracewire}@nats:4222
      DATABASE_URL: postgres://tracewire:${POSTGRES_PASSWORD:-tracewire}@postgres:5432/tracewire
      TRACEWIRE_RETENTION_DAYS: ${TRACEWIRE_RETENTION_DAYS:-}
      TRACEWIRE_ALLOWED_ORIGINS: ${TRACEWIRE_ALLOWED_ORIGINS:-}
    deploy:
      replicas: 3
    depends_on:
      nats:
        condition: service_healthy
      postgres:
        condition: service_healthy
    init: true
    read_only: true
    stop_grace_period: 30s
    restart: unless-stopped

  nginx:
    image: nginxinc/nginx-unprivileged:1.28-alpine
    command: [nginx, -p, /tmp, -c, /etc/tracewire/nginx.conf, -e, stderr, -g, daemon off;]
    volumes:
      - ./infra/deploy/nginx:/etc/tracewire:ro
    ports:
      - "${TRACEWIRE_PUBLISH:-127.0.0.1:8080}:8080"
    depends_on:
      - app
    restart: unless-stopped

volumes:
  nats:
  postgres:
