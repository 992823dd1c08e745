# Needs PEAKLESS_API_KEYS and REDIS_PASSWORD, in the environment or in .env; see docs/deployment.md.
x-guarded: &guarded
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-peakless: &peakless
  <<: *guarded
  build: .
  init: true
  # Time to finish a running plan, or to hand it back.
  stop_grace_period: 30s
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *peakless
    command: [serve, --workers, "0"]
    environment:
      PEAKLESS_API_KEYS: "${PEAKLESS_API_KEYS:?Set PEAKLESS_API_KEYS to one or more secret keys}"
      PEAKLESS_REDIS_URL: &redis-url "redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD to secret letters and digits}@redis:6379"
      # Without a value here, each is passed on if the environment or .env sets it.
      PEAKLESS_RETENTION_HOURS:
      PEAKLESS_HISTORY_DAYS:
      PEAKLESS_QUEUE_LIMIT:
      PEAKLESS_SITE_LIMIT:
      PEAKLESS_READING_LIMIT:
      PEAKLESS_ROOT_PATH:
      PEAKLESS_PUBLIC_URL:
      PEAKLESS_CLIENT_TIMEOUT:
      PEAKLESS_ALLOW_NO_KEYS:
      PEAKLESS_DEMO:
    # Keys travel in the clear, so other machines should come through a proxy with TLS.
    ports: ["127.0.0.1:${PEAKLESS_PORT:-8000}:8000"]
    networks: [default, backend]

  # Scale with: docker compose up --detach --scale worker=4
  worker:
    <<: *peakless
    command: [worker]
    environment:
      PEAKLESS_REDIS_URL: *redis-url
      PEAKLESS_WORKERS: "${PEAKLESS_WORKERS:-1}"
      PEAKLESS_THREADS:
    # The image's check asks the API. /readyz and /metrics tell how many workers are warm.
    healthcheck:
      disable: true
    networks: [backend]

  redis:
    <<: *guarded
    image: valkey/valkey:9-alpine
    user: valkey
    # An accepted plan is on disk before the API answers, and is never evicted.
    command:
      - valkey-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      # Near this, new plans get a 503. Without it, the system would end the server instead.
      - --maxmemory
      - "${REDIS_MAXMEMORY:-2gb}"
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - "${REDIS_PASSWORD}"
    environment:
      REDISCLI_AUTH: "${REDIS_PASSWORD}"
    healthcheck:
      test: [CMD-SHELL, "valkey-cli ping | grep -q PONG"]
      interval: 5s
      retries: 60
    volumes: ["plans:/data"]
    networks: [backend]

networks:
  backend:
    internal: true

volumes:
  plans:
