# docker compose up --build --scale worker=3

x-bdca: &bdca
  build: .
  init: true
  restart: unless-stopped
  volumes:
    - blobs:/data
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *bdca
    command: [bdca, api, --host, 0.0.0.0, --port, "8000"]
    environment:
      BDCA_REDIS_URL: redis://redis:6379/0
      BDCA_BLOB_URL: ${BDCA_BLOB_URL:-file:///data/blobs}
      BDCA_API_KEYS: ${BDCA_API_KEYS:-}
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
      start_period: 2m

  worker:
    <<: *bdca
    command: [bdca, worker]
    environment:
      BDCA_REDIS_URL: redis://redis:6379/0
      BDCA_BLOB_URL: ${BDCA_BLOB_URL:-file:///data/blobs}
      # Replicas on one machine each see all its CPUs, so each takes one. For a single worker
      # that uses them all, set both variables to the empty string.
      BDCA_CONCURRENCY: ${BDCA_CONCURRENCY-1}
      BDCA_THREADS: ${BDCA_THREADS-1}
    healthcheck:
      test: [CMD, bdca, worker, --check]
      interval: 30s
      timeout: 10s
      start_period: 2m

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
      - 2gb
      - --maxmemory-policy
      - noeviction
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s

volumes:
  blobs:
  jobs:
