# The hub on one host. It has no default passwords: docs/deployment.md shows how to put yours in `.env`.
name: amlhub

x-hub: &hub
  image: aml-hub:0.1.0
  pull_policy: never
  environment:
    AMLHUB_DATABASE_URL: postgresql://hub@postgres/hub
    PGPASSWORD: ${AMLHUB_DATABASE_PASSWORD:?set it in .env}
    AMLHUB_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    AMLHUB_ENCRYPTION_KEY: ${AMLHUB_ENCRYPTION_KEY:?set it in .env}
  env_file:
    - { path: deploy/secrets.env, required: false } # what the `env:` references of your connections name
  volumes: ["./deploy/hub.toml:/etc/amlhub/hub.toml:ro"]
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 90s # calls under way finish first
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_started }

services:
  postgres:
    image: postgres:17
    # A failed statement, or an error's detail, may quote personal data.
    command: [postgres, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse, -c, max_connections=200]
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      AMLHUB_DATABASE_PASSWORD: ${AMLHUB_DATABASE_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./deploy/database.sql:/docker-entrypoint-initdb.d/database.sql:ro
    shm_size: 256m
    restart: unless-stopped
    healthcheck: # over TCP, which opens only once database.sql has run
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 2s
      retries: 60

  redis: # it only wakes workers, so nothing in it is worth saving
    image: redis:7
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    restart: unless-stopped

  migrate:
    <<: *hub
    build: { context: ., dockerfile: deploy/Dockerfile }
    command: [migrate]
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }

  api:
    <<: *hub
    command: [api, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:8000:8000"] # plain HTTP: put a proxy with TLS in front
    healthcheck:
      test: [CMD, python, -c, "from http.client import HTTPConnection as C; c = C('127.0.0.1:8000'); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"]
      interval: 10s
      start_period: 30s

  worker:
    <<: *hub
    command: [worker]

  scheduler:
    <<: *hub
    command: [scheduler]

volumes:
  postgres:
