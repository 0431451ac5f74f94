# docker compose up --build --scale worker=3
# With Dask: BDCA_DASK_URL=tcp://scheduler:8786 docker compose --profile dask up --build

x-bdca: &bdca
  build: .
  init: true
  restart: unless-stopped
  volumes:
    - blobs:/data
  depends_on:
    redis:
      condition: service_healthy

x-settings: &settings
  BDCA_REDIS_URL: redis://redis:6379/0
  BDCA_BLOB_URL: ${BDCA_BLOB_URL:-file:///data/blobs}
  # A name without a value is passed on from your shell or from .env, if it is set there.
  BDCA_ALLOWED_HOSTS:
  BDCA_API_KEYS:
  BDCA_CACHE_BYTES:
  BDCA_DASK_URL:
  BDCA_LEASE_S:
  BDCA_LOG_LEVEL:
  BDCA_LOG_FORMAT:
  BDCA_MAX_ATTEMPTS:
  BDCA_MAX_BINARY_BYTES:
  BDCA_MAX_BINARY_VALUES:
  BDCA_MAX_BODY_BYTES:
  BDCA_MAX_CENTROID_VALUES:
  BDCA_MAX_COLUMNS:
  BDCA_MAX_FILES:
  BDCA_MAX_INLINE_BYTES:
  BDCA_MAX_ITERATIONS:
  BDCA_MAX_JSON_BYTES:
  BDCA_MAX_K:
  BDCA_MAX_MODELS:
  BDCA_MAX_MODEL_BYTES:
  BDCA_MAX_OPTIONS_BYTES:
  BDCA_MAX_QUEUED_JOBS:
  BDCA_MAX_QUEUED_JOBS_PER_KEY:
  BDCA_MAX_SPARSE_COLUMNS:
  BDCA_MAX_STALL_S:
  BDCA_MAX_TIME_LIMIT_S:
  BDCA_MAX_TRACE_BYTES:
  BDCA_MAX_TRACE_ENTRIES:
  BDCA_MAX_TRANSFER_S:
  BDCA_MAX_VALUES:
  BDCA_RETENTION_S:
  BDCA_ROOT_PATH:
  # A folder has to be mounted too; see docs/linked.md.
  BDCA_SOURCE_URLS:
  BDCA_WEBHOOK_HOSTS:
  BDCA_WEBHOOK_SECRET:

x-aws: &aws
  AWS_ACCESS_KEY_ID:
  AWS_ALLOW_HTTP:
  # A path inside the containers; docs/storage.md shows how to mount the file.
  AWS_CA_BUNDLE:
  AWS_DEFAULT_REGION:
  AWS_ENDPOINT_URL:
  AWS_REGION:
  AWS_SECRET_ACCESS_KEY:
  AWS_SESSION_TOKEN:

services:
  api:
    <<: *bdca
    command: [bdca, api, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: [*settings, *aws]
      # Safe only because the port is published on loopback. Set keys before you change that.
      BDCA_ALLOW_UNAUTHENTICATED: "true"
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen("http://127.0.0.1:8000/health/ready", timeout=4)
      interval: 10s
      timeout: 5s
      start_period: 10m

  worker:
    <<: *bdca
    command: [bdca, worker]
    environment:
      <<: [*settings, *aws]
      # Replicas on one machine each see all its CPUs, so each takes one. For a single worker
      # that uses them all, set both variables to the empty string.
      BDCA_CONCURRENCY: ${BDCA_CONCURRENCY-1}
      BDCA_THREADS: ${BDCA_THREADS-1}
    healthcheck:
      test: [CMD, bdca, worker, --check]
      interval: 30s
      timeout: 10s
      start_period: 10m

  # Whoever reaches these two can run code on them. Never publish their ports.
  scheduler: &dask
    profiles: [dask]
    build: .
    init: true
    restart: unless-stopped
    command:
      [dask, scheduler, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen("http://127.0.0.1:8787/health", timeout=4)
      interval: 30s
      timeout: 5s
      start_period: 1m

  dask-worker:
    <<: *dask
    command:
      - dask
      - worker
      - tcp://scheduler:8786
      - --nthreads
      - "1"
      - --no-dashboard
      - --dashboard-address
      - 127.0.0.1:8787
    environment: *aws
    depends_on: [scheduler]
    deploy:
      replicas: 2

  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    command:
      - redis-server
      - --appendonly
      - "yes"
      # Under `everysec`, Redis may answer before it has written, and a kill would lose that job.
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory
      - ${BDCA_STORE_BYTES:-2gb}
      - --maxmemory-policy
      - noeviction
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      # While Redis loads its file it answers LOADING. The first PONG ends this period.
      start_period: 30m

volumes:
  blobs:
  jobs:
