# One container for each role. See docs/operations/deploy.md.
name: shopmesh

x-worker: &worker
  # Each service gets an image name of its own: Compose refuses to build one name twice at once.
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  volumes: [cache:/var/cache/shopmesh]
  # Any SHOPMESH_ setting may stand in .env, beside the password.
  env_file: .env
  environment:
    SHOPMESH_REDIS_URL: redis://default:${REDIS_PASSWORD:?put it in deploy/.env}@redis:6379/0
  depends_on:
    redis: { condition: service_healthy }

x-check: &check
  interval: 30s
  timeout: 10s
  start_period: 5m  # the first start compiles the solvers

services:
  redis:
    image: valkey/valkey:9
    restart: unless-stopped
    user: valkey
    # The password goes in by standard input, so that it is in no process's arguments.
    command:
      - sh
      - -c
      - |
        exec valkey-server /etc/redis.conf - <<END
        requirepass $$REDISCLI_AUTH
        END
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?put it in deploy/.env}
    volumes: [redis:/data, ./redis.conf:/etc/redis.conf:ro]
    ports: ["127.0.0.1:6379:6379"]
    healthcheck:
      test: [CMD-SHELL, valkey-cli ping | grep -q PONG]
      interval: 5s
      start_period: 1m

  ledger:
    <<: *worker
    command: [worker, ledger]
    healthcheck: { <<: *check, test: [CMD, shopmesh, health, ledger] }

  route:
    <<: *worker
    command: [worker, route]
    healthcheck: { <<: *check, test: [CMD, shopmesh, health, route] }

  train:
    <<: *worker
    command: [worker, train]
    cpu_shares: 256
    healthcheck: { <<: *check, test: [CMD, shopmesh, health, train] }

  design:
    <<: *worker
    command: [worker, design]
    cpu_shares: 64
    healthcheck: { <<: *check, test: [CMD, shopmesh, health, design] }

  webhooks:
    <<: *worker
    command: [worker, webhooks]
    healthcheck: { <<: *check, test: [CMD, shopmesh, health, webhooks] }

  web:
    <<: *worker
    command: [worker, web]
    ports: ["127.0.0.1:8700:8700"]
    healthcheck: { <<: *check, test: [CMD, shopmesh, health, web] }

volumes:
  redis:
  cache:
