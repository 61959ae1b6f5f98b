# The passwords come from deploy/.env: see README.md.
x-locked-down: &locked-down
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-esg: &esg
  <<: *locked-down
  image: esg-signals:0.1.0
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    <<: *locked-down
    image: redis:7-bookworm
    user: redis
    command: [sh, /etc/esg-redis/start.sh, --dir, /data]
    environment:
      ESG_UNIVERSES: ${ESG_UNIVERSES:-default}
      ESG_ADMIN_PASSWORD: ${ESG_ADMIN_PASSWORD:?see deploy/README.md}
      ESG_WORKER_PASSWORD: ${ESG_WORKER_PASSWORD:?see deploy/README.md}
      ESG_PRODUCER_PASSWORD: ${ESG_PRODUCER_PASSWORD:?see deploy/README.md}
      ESG_CONSUMER_PASSWORD: ${ESG_CONSUMER_PASSWORD:?see deploy/README.md}
      ESG_MONITOR_PASSWORD: ${ESG_MONITOR_PASSWORD:?see deploy/README.md}
      ESG_ANALYST_PASSWORD: ${ESG_ANALYST_PASSWORD:-}
      REDISCLI_AUTH: ${ESG_MONITOR_PASSWORD}
    ports: ["127.0.0.1:6379:6379"]
    volumes:
      - redis:/data
      - ./redis:/etc/esg-redis:ro
    healthcheck:
      test: [CMD, redis-cli, -e, --user, monitor, ping]
      interval: 5s
      start_period: 5m
    stop_grace_period: 1m

  worker:
    <<: *esg
    command: [up]
    environment:
      ESG_REDIS_URL: redis://worker:${ESG_WORKER_PASSWORD}@redis:6379/0
      ESG_UNIVERSES: ${ESG_UNIVERSES:-default}
      ESG_ARCHIVE_DIR: /var/lib/esg/archive
      ESG_INBOX: /var/lib/esg/inbox
    volumes:
      - archive:/var/lib/esg/archive
      - inbox:/var/lib/esg/inbox
    stop_grace_period: 40s

  metrics:
    <<: *esg
    command: [metrics, --host, 0.0.0.0, --port, "9464"]
    environment:
      ESG_REDIS_URL: redis://monitor:${ESG_MONITOR_PASSWORD}@redis:6379/0
      ESG_UNIVERSES: ${ESG_UNIVERSES:-default}
    ports: ["127.0.0.1:9464:9464"]

volumes:
  redis:
  archive:
  inbox:
