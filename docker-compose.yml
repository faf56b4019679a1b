# A lab server on PostgreSQL and Redis. See docs/operations.md.
name: exactlab

x-exactlab: &exactlab
  build: .
  init: true
  restart: unless-stopped
  environment:
    EXACTLAB_DATABASE_URL: postgresql://exactlab:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/exactlab
    EXACTLAB_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  env_file:
    - path: exactlab.env # any other EXACTLAB_ settings
      required: false
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: exactlab
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    command: ["postgres", "-c", "max_connections=400"]
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "exactlab"]
      interval: 5s
      retries: 12

  redis: # keeps nothing on disk: all that matters is in the database
    image: redis:7
    restart: unless-stopped
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    command: ["redis-server", "--save", "", "--requirepass", "${REDIS_PASSWORD:?set it in .env}"]
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 12

  migrate:
    <<: *exactlab
    command: ["exactlab", "migrate"]
    restart: on-failure:5
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *exactlab
    command: ["exactlab", "api", "--host", "0.0.0.0", "--port", "8000", "--processes", "2"]
    ports:
      - ${EXACTLAB_PUBLISH:-127.0.0.1:8000}:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.urlopen("http://127.0.0.1:8000/healthz", timeout=5)
      interval: 15s
      timeout: 10s
      start_period: 1m

  worker: # docker compose up -d --scale worker=8
    <<: *exactlab
    command: ["exactlab", "worker", "--workers", "1"]
    deploy:
      replicas: 2
    volumes:
      - kernels:/var/cache/exactlab
    healthcheck:
      test: ["CMD", "exactlab", "worker", "--check"]
      interval: 2m
      timeout: 30s
      start_period: 5m

volumes:
  database:
  kernels:
